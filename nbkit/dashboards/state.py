"""One viewer's settings and the fit that goes with them. It knows nothing of widgets.

Settings are keyed as in a link: `species`, `year`, `seed`, `prior.<name>` and `option.<name>`.
"""

import logging
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from nbkit.errors import InputError, unknown
from nbkit.model import Fit, context
from nbkit.tables import Study

PATIENCE = 0.6  # seconds that a change waits for its fit before the page shows it as under way


class Superseded(Exception):
    """Stops background work whose answer is no longer wanted."""


def explain(error: Exception) -> str:
    if isinstance(error, InputError):
        more = len(error.problems) - 8
        return " ".join(error.problems[:8]) + f" And {more} more: nbkit check lists them all." * (more > 0)
    logging.getLogger("nbkit").exception("A dashboard could not compute its answer")
    return f"nbkit could not compute this ({type(error).__name__}). Try other settings, and please report it."


def changed(fit: Fit, settings: Mapping[str, Any]) -> Fit:
    """A fit that is checked but not yet run."""
    arguments: dict[str, Any] = {"priors": dict(fit.given), "options": dict(fit.options)}
    for key, value in settings.items():
        kind, dot, name = key.partition(".")
        if dot and kind in ("prior", "option"):
            arguments[f"{kind}s"][name] = value
        elif key in ("species", "year", "seed"):
            arguments[key] = value
        else:
            raise unknown("link parameter", key, ["species", "year", "seed", "prior.NAME", "option.NAME", "view"])
    return fit.variant(**arguments)


class State:
    """`fit` is the last answer. It is current only when there is no error and nothing is under way."""

    def __init__(self, start: Fit) -> None:
        self.start = self.wanted = self.fit = self.default = self._sampled = start
        self.errors: dict[str, str] = {}  # by the key of the control that they concern
        self.progress: tuple[float, str] | None = None
        self.lock = threading.RLock()
        self.notify: Callable[[], None] = lambda: None
        self._turn = 0

    @property
    def current(self) -> bool:
        return not self.errors and self.progress is None

    def change(self, settings: Mapping[str, Any], place: str | None = None) -> None:
        """Apply settings together. A refusal is kept under `place`, by default the first key."""
        place = place or next(iter(settings))
        with self.lock:
            moving = bool({"species", "year"} & {*settings})
            for key in (*settings, place, "", "upload", *(self.errors if moving else ())):
                self.errors.pop(key, None)
            try:
                self._want(self._moved(settings) if moving else changed(self.wanted, settings))
            except InputError as error:
                self.refuse(place, explain(error))

    def refuse(self, place: str, message: str) -> None:
        with self.lock:
            self.errors[place] = message
            self.notify()

    def _moved(self, settings: Mapping[str, Any], study: Study | None = None) -> Fit:
        """To another season. It keeps the year if it can, and the options unless they name what the season lacks."""
        now = self.wanted
        study = study or now.study
        seasons = now.design.available(study)
        species = settings.get("species", now.species)
        if "species" not in settings and seasons and species not in dict(seasons):
            species = seasons[0][0]
        year = settings.get("year", now.year if (species, now.year) in seasons else None)
        try:
            return now.variant(study=study, species=species, year=year)
        except InputError:
            plain = {
                o.name: now.options[o.name]
                for o in now.design.options
                if o.kind not in ("list", "text") and not callable(o.choices)
            }
            return now.variant(study=study, species=species, year=year, options=plain)

    def use(self, study: Study) -> None:
        with self.lock:
            self.errors.clear()
            try:
                self._want(self._moved({}, study))
            except InputError as error:
                self.refuse("upload", explain(error))

    def reset(self) -> None:
        with self.lock:
            self.errors.clear()
            self._want(self._default_for(self.wanted))

    def restore(self, fit: Fit) -> None:
        with self.lock:
            self.errors.clear()
            self._want(fit)

    def open_link(self, settings: Iterable[tuple[str, str]]) -> None:
        """Each setting that cannot be applied leaves its error, and the rest are applied."""
        given = dict(settings)
        with self.lock:
            try:
                self.wanted = changed(self.wanted, given)
            except InputError:
                for key in sorted(given, key=lambda key: (key != "species", key != "year", key)):
                    try:
                        self.wanted = (
                            self._moved({key: given[key]})
                            if key == "species"
                            else changed(self.wanted, {key: given[key]})
                        )
                    except InputError as error:
                        self.errors[key] = f"The link cannot be followed: {explain(error)}"
            self._want(self.wanted)

    def sample_again(self) -> None:
        """Replace a reweighted answer with a fit of its own."""
        with self.lock:
            self._turn += 1
            self._in_background(self.wanted, reweight=False)

    def _default_for(self, fit: Fit) -> Fit:
        """The notebook's own settings, in the season of `fit`."""
        season = {"study": fit.study, "species": fit.species, "year": fit.year, "seed": fit.seed}
        try:
            return self.start.variant(**season)
        except InputError:
            return self.start.variant(**season, options=fit.options, priors={})

    def _want(self, wanted: Fit) -> None:
        self._turn += 1
        anchors = [f for f in (self.default, self._sampled) if (f.case, f.seed) == (wanted.case, wanted.seed)]
        same_season = self._default_for(wanted).case is self.default.case and wanted.seed == self.default.seed
        for anchor in sorted(anchors, key=lambda fit: fit.priors != wanted.priors) if same_season else []:
            try:
                answer = anchor.with_priors(wanted.given)
            except InputError:
                break  # the background fit meets the same refusal, and shows it
            if answer.reliable:
                self.wanted, self.fit, self.progress = wanted, answer, None
                self.notify()
                return
        self.wanted = wanted
        self._in_background(wanted, reweight=True)

    def _in_background(self, wanted: Fit, reweight: bool) -> None:
        turn, slow = self._turn, threading.Event()
        outcome: list[tuple[Fit, Fit, Fit] | str] = []

        def report(fraction: float, text: str) -> None:
            slow.set()
            with self.lock:
                if turn != self._turn:
                    raise Superseded
                self.progress = fraction, text
                self.notify()

        def finish() -> None:
            if turn == self._turn and outcome:
                if isinstance(result := outcome.pop(), str):
                    self.errors[""] = result
                else:
                    self.default, self._sampled, self.fit = result
                self.progress = None
                self.notify()

        def work() -> None:
            try:
                with context.using(replace(context.current(), progress=report)):
                    outcome.append(self._compute(wanted, reweight))
            except Superseded:
                return
            except Exception as error:
                outcome.append(explain(error))
            slow.set()
            with self.lock:
                finish()

        self.progress = 0.0, "Fitting"
        threading.Thread(target=work, daemon=True).start()
        slow.wait(PATIENCE)
        if outcome:
            finish()
        else:
            self.notify()

    def _compute(self, wanted: Fit, reweight: bool) -> tuple[Fit, Fit, Fit]:
        """The default fit, the last that was sampled, and the answer."""
        default = self._default_for(wanted)
        same = (default.case, default.seed) == (self.default.case, self.default.seed)
        default = self.default if same else default.run()
        if reweight and default.case is wanted.case and (answer := default.with_priors(wanted.given)).reliable:
            return default, default, answer
        answer = wanted.refit()
        return default, answer, answer
