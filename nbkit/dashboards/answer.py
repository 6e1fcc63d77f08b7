"""The estimate and all that qualifies it: its status, its curve, its caveats and its checks."""

from nbkit.dashboards import markup, widgets
from nbkit.dashboards.panel import download_note
from nbkit.dashboards.posterior_chart import PosteriorChart
from nbkit.dashboards.settings import WHOLE_PAGE
from nbkit.dashboards.state import State
from nbkit.model import Fit

VIEWS_WITHOUT_CONTROLS = ("manager", "report")


class Answer:
    """`box` and `caveats` head every view, and `priors_view` is the body of the first.

    The manager's section has a headline and caveats of its own, so in that view these are left blank.
    """

    def __init__(self, state: State) -> None:
        self.state = state
        self.linked: Fit | None = None  # the fit that a link led to
        self.link_notices: list[str] = []  # why it may not be what the link's sender saw

        self.headline = widgets.html(css=["nbkit-headline-live"])
        self.status = widgets.html(css=["nbkit-status"])
        self._sample_again = widgets.button("Sample again, exactly", state.sample_again, css=[widgets.HIDDEN])
        self.box = widgets.box([self.headline, self._sample_again, self.status], css=["nbkit-answer"])
        self.caveats = widgets.html(css=["nbkit-lagging"])

        self.chart = PosteriorChart()
        self._chart_box = widgets.box([self.chart.widget])
        self._details = widgets.html(css=["nbkit-lagging"])
        self.priors_view = widgets.box([self._chart_box, self._details])

    def show_chart(self, view: str, may_move: bool = False) -> None:
        if view == "priors" and self.state.current:
            self.chart.show(self.state.fit, self.state.default, may_move)

    def show_estimate(self, view: str) -> None:
        """The parts that are quick enough to follow a drag."""
        state = self.state
        self.show_chart(view)
        self.headline.value = "" if view == "manager" else markup.headline(state.fit, state.default)
        self.status.value = self._status(view)
        widgets.set_class(self.headline, widgets.STALE, not state.current)
        widgets.set_class(self._chart_box, widgets.STALE, not state.current)
        reweighted = state.current and state.fit.pareto_k is not None
        widgets.set_class(self._sample_again, widgets.HIDDEN, not reweighted)

    def expire_checks(self) -> None:
        self.caveats.add_class(widgets.STALE)
        self._details.add_class(widgets.STALE)

    def show_checks(self, view: str) -> None:
        """The parts that need the fit's checks, which may be slow."""
        fit = self.state.fit
        self.caveats.value = "" if view == "manager" else markup.warnings(fit.caveats)
        self._details.value = markup.moved_priors(fit, self.state.default) + markup.checks(fit)
        self.chart.widget.note = download_note(fit)
        if self.state.current:
            self.caveats.remove_class(widgets.STALE)
            self._details.remove_class(widgets.STALE)

    def _status(self, view: str) -> str:
        state = self.state
        if state.errors:
            return markup.error(f"Not up to date. {state.errors.get(WHOLE_PAGE, '')} {self._remedy(view)}")
        if state.progress:
            return markup.progress(state.progress.fraction, f"Not up to date. {state.progress.text}…")
        if view == "report" and state.fit.result is not state.start.result:
            note = f"The sections follow your settings. The prose and any other cell are for {state.start.title}."
            return markup.note(note)
        if state.wanted is self.linked and self.link_notices:
            return markup.warnings(self.link_notices)
        return ""

    def _remedy(self, view: str) -> str:
        at_controls = {key: message for key, message in self.state.errors.items() if key != WHOLE_PAGE}
        if view in VIEWS_WITHOUT_CONTROLS:
            return " ".join([*at_controls.values(), "Reset clears this."])
        if at_controls:
            names = ", ".join(key.name or key.kind for key in at_controls)
            return f"See the message by {names}, or reset."
        return "Change a setting, or reset."
