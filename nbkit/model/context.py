"""The run context: what a notebook's code cannot pass as arguments, because it does not know who is running it.

The same notebook runs in JupyterLab, in a batch of reports and on a served page. Whoever starts it says so here, and
`nbkit.load`, `nbkit.fit`, `nbkit.show` and `nbkit.dashboard` ask. Nothing else carries settings into a kernel.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Protocol

from nbkit.model.case import Case
from nbkit.model.case_cache import CaseCache
from nbkit.model.design import Design
from nbkit.model.types import Data, Details
from nbkit.stats.nuts import Progress
from nbkit.tables import Study


@dataclass(frozen=True)
class Report:
    """What a batch asks of the notebook that is running."""

    data: str  # the notebook's `data` parameter
    study: Study  # that study as the batch checked it, since this machine may have no such file
    design: str
    command: str  # the one that repeats this report
    # The draws and the engine that a flag or a scenario asks for, which are not parameters of a notebook.
    draws: int | None = None
    engine: str | None = None


class ShowLive(Protocol):
    def __call__(self, output: Any, /) -> object | None:
        """A widget to display in the place of what `nbkit.show` returned, or None to display that as it is."""


@dataclass(frozen=True)
class RunContext:
    cases: CaseCache = field(default_factory=CaseCache)
    report: Report | None = None  # in a batch
    query: str | None = None  # of the link that opened this page, under `nbkit serve`
    served_study: Study | None = None  # as that page has read it, which spares its notebook a second reading
    show_live: ShowLive | None = None  # on a served page, where a section follows the sliders
    has_dashboard: bool = False  # it is a served page, whose own address opens any scenario
    progress: Progress | None = None  # told how a sampler is doing, in place of a bar. If it raises, sampling stops
    throwaway: bool = False  # the fits are replicates of a simulation, which nobody watches or asks for twice

    @property
    def unattended(self) -> bool:
        """Whether to leave out dashboards and progress bars. A user of plain papermill sets NBKIT_BATCH."""
        return self.report is not None or self.throwaway or bool(os.environ.get("NBKIT_BATCH"))

    @property
    def keeps_fits(self) -> bool:
        """Whether fits by MCMC are read from the disk and kept there. A user turns it off with NBKIT_NO_CACHE."""
        return not (self.throwaway or os.environ.get("NBKIT_NO_CACHE"))

    @property
    def link(self) -> str | None:
        """The query of the link that opened this page, or None where the notebook is not being served."""
        if self.query is not None:
            return self.query
        if "VOILA_KERNEL_ID" in os.environ:  # plain Voila tells its kernels in this way
            return os.environ.get("QUERY_STRING", "")
        return None


_of_process = RunContext()
_of_thread: ContextVar[RunContext | None] = ContextVar("run context", default=None)


def current() -> RunContext:
    return _of_thread.get() or _of_process


def install(context: RunContext) -> None:
    """Make this the context of the whole process. A kernel's cells and threads all see it."""
    global _of_process
    _of_process = context


@contextmanager
def using(context: RunContext) -> Iterator[None]:
    """Make this the context of the present thread, until the block ends."""
    token = _of_thread.set(context)
    try:
        yield
    finally:
        _of_thread.reset(token)


def case_for(
    study: Study, design: Design[Data, Details], species: object = None, year: object = None, options: object = None
) -> Case[Data, Details]:
    """A design applied to one season of a study, from the current context's cache. Bad input raises InputError."""
    return current().cases.case(study, design, species, year, options)
