"""One viewer's settings and the fit that goes with them. It knows nothing of widgets."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from nbkit.dashboards.problems import explain, explain_bad_link
from nbkit.dashboards.settings import SPECIES, UPLOAD, WHOLE_PAGE, YEAR, Key, Settings, in_another_season, with_settings
from nbkit.errors import InputError
from nbkit.model import Fit, context
from nbkit.tables import Study

PATIENCE = 0.6  # seconds that a change waits for its fit before the page shows it as under way


class Superseded(Exception):
    """Stops background work whose answer is no longer wanted."""


class Progress(NamedTuple):
    fraction: float
    text: str


class _Answer(NamedTuple):
    fit: Fit
    default: Fit
    sampled: Fit


@dataclass(eq=False)
class _Job:
    """A fit that is being made in the background. It ends with an answer or an error."""

    wanted: Fit
    may_reweight: bool
    has_news: threading.Event = field(default_factory=threading.Event)  # it has ended, or has reported progress
    answer: _Answer | None = None
    error: str = ""


def _same_data_and_seed(one: Fit, other: Fit) -> bool:
    """Whether two fits differ in nothing but their priors."""
    return one.case is other.case and one.seed == other.seed


class State:
    """Every change goes through here, under `lock`, and ends with a call of `notify`."""

    def __init__(self, start: Fit) -> None:
        self.start = start  # the notebook's own fit
        self.wanted = start  # what the controls show; it may not have been run
        self.fit = start  # the last answer
        self.default = start  # the notebook's own settings, in the season of that answer
        self._sampled = start  # the last fit that was run in the background, whose draws may be reweighted too
        self._job: _Job | None = None
        self.errors: dict[Key, str] = {}
        self.progress: Progress | None = None
        self.lock = threading.RLock()
        self.notify: Callable[[], None] = lambda: None

    @property
    def current(self) -> bool:
        """Whether `fit` answers what the controls show: nothing is refused, and nothing is under way."""
        return not self.errors and self.progress is None

    def change(self, settings: Settings, place: Key | None = None) -> None:
        """Apply settings together. A refusal is kept under `place`, which by default is the first of their keys."""
        place = place or next(iter(settings))
        with self.lock:
            for key in [*settings, place, WHOLE_PAGE, UPLOAD]:
                self.errors.pop(key, None)
            try:
                if SPECIES in settings or YEAR in settings:
                    self.errors.clear()
                    wanted = in_another_season(
                        self.wanted, self.wanted.study, species=settings.get(SPECIES), year=settings.get(YEAR)
                    )
                else:
                    wanted = with_settings(self.wanted, settings)
                self._want(wanted)
            except InputError as error:
                self.refuse(place, explain(error))

    def refuse(self, place: Key, message: str) -> None:
        with self.lock:
            self.errors[place] = message
            self.notify()

    def use_upload(self, study: Study) -> None:
        with self.lock:
            self.errors.clear()
            try:
                self._want(in_another_season(self.wanted, study))
            except InputError as error:
                self.refuse(UPLOAD, explain(error))

    def reset(self) -> None:
        """Go back to the notebook's own priors and options, but stay in this season."""
        with self.lock:
            self.restore(self._default_for(self.wanted))

    def restore(self, fit: Fit) -> None:
        with self.lock:
            self.errors.clear()
            self._want(fit)

    def open_link(self, settings: Settings) -> None:
        """Each setting that cannot be applied leaves its error, and the rest are applied."""
        with self.lock:
            try:
                self.wanted = with_settings(self.wanted, settings)
            except InputError:
                self._apply_one_by_one(settings)
            self._want(self.wanted)

    def _apply_one_by_one(self, settings: Settings) -> None:
        """The season goes first, since it decides which priors and options are allowed."""
        season = [key for key in (SPECIES, YEAR) if key in settings]
        others = sorted(key for key in settings if key not in season)
        for key in season + others:
            try:
                if key == SPECIES:
                    self.wanted = in_another_season(self.wanted, self.wanted.study, species=settings[key])
                else:
                    self.wanted = with_settings(self.wanted, {key: settings[key]})
            except InputError as error:
                self.errors[key] = explain_bad_link(error)

    def sample_again(self) -> None:
        """Replace a reweighted answer with a fit of its own."""
        with self.lock:
            self._start(_Job(self.wanted, may_reweight=False))

    def _default_for(self, fit: Fit) -> Fit:
        """The notebook's own settings in the season of `fit`. If that season refuses them, the options of `fit`."""
        season = {"study": fit.study, "species": fit.species, "year": fit.year, "seed": fit.seed}
        try:
            return self.start.variant(**season)
        except InputError:
            return self.start.variant(**season, options=fit.options, priors={})

    def _want(self, wanted: Fit) -> None:
        self._job = None
        answer = self._answer_at_once(wanted)
        self.wanted = wanted
        if answer is None:
            self._start(_Job(wanted, may_reweight=True))
        else:
            self.fit = answer
            self.progress = None
            self.notify()

    def _answer_at_once(self, wanted: Fit) -> Fit | None:
        """The answer from a fit at hand, if only the priors differ and its draws can bear the change."""
        if not _same_data_and_seed(self._default_for(wanted), self.default):
            return None
        at_hand = [fit for fit in (self.default, self._sampled) if _same_data_and_seed(fit, wanted)]
        # The one with the fewest other priors comes first, since it leaves the least to reweight.
        at_hand.sort(key=lambda fit: sum(value != wanted.priors[name] for name, value in fit.priors.items()))
        for fit in at_hand:
            try:
                answer = fit.with_priors(wanted.given)
            except InputError:
                return None  # the background fit meets the same refusal, and shows it
            if answer.reliable:
                return answer
        return None

    def _start(self, job: _Job) -> None:
        """Begin a job, and wait a moment for it, so that a quick fit is never shown as under way.

        The caller holds the lock, so the job's thread must set `has_news` before it asks for that lock.
        """
        self._job = job
        self.progress = Progress(0.0, "Fitting")
        threading.Thread(target=self._work, args=(job,), daemon=True).start()
        job.has_news.wait(PATIENCE)
        if job.answer or job.error:
            self._finish(job)
        else:
            self.notify()

    def _work(self, job: _Job) -> None:
        try:
            with context.using(replace(context.current(), progress=partial(self._report, job))):
                job.answer = self._compute(job)
        except Superseded:
            return
        except Exception as error:
            job.error = explain(error)
        job.has_news.set()
        with self.lock:
            self._finish(job)

    def _compute(self, job: _Job) -> _Answer:
        default = self._default_for(job.wanted)
        default = self.default if _same_data_and_seed(default, self.default) else default.run()
        if job.may_reweight and default.case is job.wanted.case:
            answer = default.with_priors(job.wanted.given)
            if answer.reliable:
                return _Answer(fit=answer, default=default, sampled=default)
        answer = job.wanted.refit()
        return _Answer(fit=answer, default=default, sampled=answer)

    def _report(self, job: _Job, fraction: float, text: str) -> None:
        job.has_news.set()
        with self.lock:
            if job is not self._job:
                raise Superseded
            self.progress = Progress(fraction, text)
            self.notify()

    def _finish(self, job: _Job) -> None:
        if job is not self._job:  # it was superseded, or has been finished already
            return
        if job.answer:
            self.fit = job.answer.fit
            self.default = job.answer.default
            self._sampled = job.answer.sampled
        else:
            self.errors[WHOLE_PAGE] = job.error
        self._job = None
        self.progress = None
        self.notify()
