"""`nbkit run`: supplements, through papermill."""

import signal
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from nbkit.cli.shared import Data, Jobs, Options, Priors, ScenarioFile, Scheduler, Seed, app, pairs, year_list
from nbkit.errors import unknown
from nbkit.files import bundled

TEMPLATES = f"Your own logo and styles, by default in templates/report. Copy from {bundled('templates') / 'report'}."
CAVEATS = 4  # told on the console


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
    from nbkit.reports.job import FORMATS
    from nbkit.reports.look import Look
    from nbkit.reports.targets import Plan, Wanted

    kinds = tuple(kind.strip().lower() for kind in formats.split(","))
    for kind in kinds:
        if kind not in FORMATS:
            raise unknown("format", kind, FORMATS)
    settings = pairs("--prior", priors), pairs("--option", options), seed, scenario
    plan = Plan(
        Wanted(tuple(targets or ()), data, species, "all" if years == "all" else year_list(years), *settings), _tell
    )
    batch = Batch(plan, Look(templates), out, kinds)
    for problem in dict.fromkeys(problem for job in plan.jobs for problem in job.problems):
        _tell(problem)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with batch.opened(_tell):
            due = batch.due(force)
            with closing(batch.make(due, jobs, scheduler, timeout)) as made:
                _follow(made, len(due))
    except KeyboardInterrupt:
        _tell("Stopped. Finished reports are kept, and the same command carries on.")
        raise typer.Exit(130) from None
    entries = [batch.shelf.entries[job.name] for job in plan.jobs]
    _tell_caveats(entries)
    counts = Counter(entry["status"] for entry in entries)
    parts = {"up to date": counts["done"] + counts["failed"] - len(due), "failed": counts["failed"]}
    parts["not made for problems in their data"] = counts["refused"]
    others = "".join(f", {count} {words}" for words, count in parts.items() if count)
    print(f"{_reports(len(due) - counts['failed'])} made{others}. Open {(out / 'index.html').absolute()}")
    raise typer.Exit(2 if counts["refused"] else 1 if counts["failed"] else 0)


def _tell(message: str) -> None:
    print(message, file=sys.stderr)


def _reports(count: int) -> str:
    return f"{count} report{'' if count == 1 else 's'}"


def _tell_caveats(entries: list[Any]) -> None:
    reports = defaultdict(list)
    for entry in entries:
        for caveat in entry["record"].get("caveats", []):
            reports[caveat].append(entry["name"])
    commonest = sorted(reports.items(), key=lambda item: -len(item[1]))
    for caveat, names in commonest[:CAVEATS]:
        _tell(f"Warning for {_reports(len(names)) if len(names) > 1 else names[0]}: {caveat}")
    if others := {name for _, names in commonest[CAVEATS:] for name in names}:
        _tell(f"The index has more warnings, for {_reports(len(others))}.")


def _follow(made: Iterator[Any], total: int) -> None:
    """A bar with the time left on a terminal, and a line a report in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    console = Console(stderr=True)
    columns = "Reports", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), "left"
    hidden = not (console.is_terminal and total)
    with Progress(*columns, console=console, transient=True, disable=hidden, speed_estimate_period=1e6) as progress:
        bar = progress.add_task("", total=total)
        progress.advance(bar, 0)
        for number, entry in enumerate(made, 1):
            progress.advance(bar)
            if entry["error"]:
                _tell(f"[{number}/{total}] {entry['name']} failed. {entry['error']}")
            elif hidden:
                left = (progress.tasks[0].elapsed or 0) * (total - number) / number
                _tell(f"[{number}/{total}] {entry['name']}" + (f", about {left:,.0f} s left" if left >= 1 else ""))
