"""`nbkit run`: supplements, through papermill."""

import signal
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nbkit.cli.shared import Data, Draws, Jobs, Options, Priors, ScenarioFile, Scheduler, Seed, app, pairs, year_list
from nbkit.errors import unknown
from nbkit.files import bundled
from nbkit.model import registry
from nbkit.wording import counted, listed

if TYPE_CHECKING:  # every command loads this file, and only `run` needs the reports
    from nbkit.reports.output_folder import Entry, Status

TEMPLATES = f"Your own logo and styles, by default in templates/report. Copy from {bundled('templates') / 'report'}."
MOST_CAVEATS = 4  # that are told on the console


@app.command()
def run(
    targets: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TARGET]...", help="DESIGN, DESIGN/SPECIES, review, review/NAME or a notebook's path."),
    ] = None,
    years: Annotated[
        str | None,
        typer.Option(
            "--years", "--year", metavar="YEARS", help="As 2019-2021,2024, or all. By default the notebook's."
        ),
    ] = None,
    species: Annotated[str | None, typer.Option("--species", help="Only this species.")] = None,
    formats: Annotated[str, typer.Option("--format", metavar="LIST", help="Any of html,pdf,docx.")] = "html",
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder of the reports.")] = Path("reports"),
    data: Data = None,
    priors: Priors = None,
    options: Options = None,
    scenario: ScenarioFile = None,
    seed: Seed = None,
    draws: Draws = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Annotated[bool, typer.Option("--force", help="Also redo the reports that are up to date.")] = False,
    timeout: Annotated[
        int, typer.Option("--timeout", min=1, metavar="SECONDS", help="Give up on a notebook after this long.")
    ] = 3600,
    templates: Annotated[
        Path | None,
        typer.Option("--templates", metavar="DIR", help=TEMPLATES),
    ] = None,
) -> None:
    """Make supplements from notebooks, with an index and a table of every estimate.

    With no target: every design that the project or --data can serve, or else the eight Nass examples.
    """
    from nbkit.reports.batch import Batch
    from nbkit.reports.plan import Plan
    from nbkit.reports.theme import Theme
    from nbkit.reports.wanted import Wanted

    chosen_formats = _format_list(formats)
    wanted = Wanted(
        targets=tuple(targets or ()),
        data=data,
        species=species,
        priors=pairs("--prior", priors),
        options=pairs("--option", options),
        years="all" if years == "all" else year_list(years),
        seed=seed,
        scenario=scenario,
        draws=draws,
    )
    plan = Plan(wanted, _tell)
    batch = Batch(plan, Theme(templates), out, chosen_formats)
    for problem in plan.problems:
        _tell(problem)

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch that is told to end does so as after Ctrl-C
    try:
        with batch.opened(_tell):
            due = batch.due(force)
            sampled = sorted({job.design for job in due if not registry.get(job.design).has_exact_engine})
            if sampled:
                _tell(f"If this computer is new to {listed(sampled)}, it first compiles for a minute or so, only once.")
            with closing(batch.make(due, jobs, scheduler, timeout)) as finished:
                _show_progress(finished, total=len(due))
    except KeyboardInterrupt:
        _tell("Stopped. Finished reports are kept, and the same command carries on.")
        raise typer.Exit(130) from None

    entries = [batch.folder.entries[job.name] for job in plan.jobs]
    _tell_caveats(entries)
    statuses = Counter(entry.status for entry in entries)
    print(f"{_tally(statuses, attempted=len(due))}. Open {(out / 'index.html').absolute()}")
    if statuses["refused"]:
        raise typer.Exit(2)
    if statuses["failed"]:
        raise typer.Exit(1)


def _tell(message: str) -> None:
    print(message, file=sys.stderr)


def _format_list(text: str) -> tuple[str, ...]:
    """The formats in a list such as `html,pdf`."""
    from nbkit.reports.job import FORMATS

    kinds = tuple(kind.strip().lower() for kind in text.split(","))
    for kind in kinds:
        if kind not in FORMATS:
            raise unknown("format", kind, FORMATS)
    return kinds


def _tally(statuses: "Counter[Status]", attempted: int) -> str:
    """Such as `3 reports made, 5 up to date, 1 failed`."""
    made = attempted - statuses["failed"]
    up_to_date = statuses["done"] - made
    parts = [f"{counted(made, 'report')} made"]
    if up_to_date:
        parts.append(f"{up_to_date} up to date")
    if statuses["failed"]:
        parts.append(f"{statuses['failed']} failed")
    if statuses["refused"]:
        parts.append(f"{statuses['refused']} not made for problems in their data")
    return ", ".join(parts)


def _tell_caveats(entries: "list[Entry]") -> None:
    """Say the commonest caveats, each once, and leave the rest to the index."""
    reports_with = defaultdict(list)
    for entry in entries:
        if entry.record:
            for caveat in entry.record.caveats:
                reports_with[caveat].append(entry.name)
    caveats = sorted(reports_with, key=lambda caveat: len(reports_with[caveat]), reverse=True)
    for caveat in caveats[:MOST_CAVEATS]:
        names = reports_with[caveat]
        which = names[0] if len(names) == 1 else counted(len(names), "report")
        _tell(f"Warning for {which}: {caveat}")
    others = {name for caveat in caveats[MOST_CAVEATS:] for name in reports_with[caveat]}
    if others:
        _tell(f"The index has more warnings, for {counted(len(others), 'report')}.")


def _show_progress(finished: "Iterator[Entry]", total: int) -> None:
    """Wait for the reports, with a bar on a terminal and a line for each in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    console = Console(stderr=True)
    has_bar = console.is_terminal and total > 0
    progress = Progress(
        "Reports",
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        "left",
        console=console,
        transient=True,
        disable=not has_bar,
        speed_estimate_period=1e6,  # seconds, so that the time left rests on the whole run
    )
    with progress:
        bar = progress.add_task("", total=total)
        progress.advance(bar, 0)  # so that the first report gives a speed
        for number, entry in enumerate(finished, start=1):
            progress.advance(bar)
            line = f"[{number}/{total}] {entry.name}"
            if entry.error:
                _tell(f"{line} failed. {entry.error}")
            elif not has_bar:
                seconds_left = (progress.tasks[0].elapsed or 0) * (total - number) / number
                _tell(f"{line}, about {seconds_left:,.0f} s left" if seconds_left >= 1 else line)
