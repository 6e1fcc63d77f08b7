"""The flags that several commands take."""

import re
from pathlib import Path
from typing import Annotated

import typer

from nbkit.errors import InputError

app = typer.Typer(
    help="Bayesian estimates of how many salmon returned to a river.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Data = Annotated[
    str | None,
    typer.Option("--data", metavar="STUDY", help="A workbook, a folder of CSV files or a bundled study's name."),
]
Species = Annotated[str | None, typer.Option("--species", help="Needed where the study has several.")]
Year = Annotated[int | None, typer.Option("--year", help="By default the study's last.")]
Priors = Annotated[list[str] | None, typer.Option("--prior", metavar="NAME=VALUE", help="Set a prior.")]
Options = Annotated[list[str] | None, typer.Option("--option", metavar="NAME=VALUE", help="Set an option.")]
ScenarioFile = Annotated[
    Path | None, typer.Option("--scenario", metavar="FILE", help="A scenario saved from a dashboard.")
]
Draws = Annotated[
    int | None, typer.Option("--draws", help="By default 20,000 exact draws, or 4,000 to 12,000 by MCMC.")
]
Seed = Annotated[int | None, typer.Option("--seed", help="It fixes the random numbers. By default 1.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a setting.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", min=1, metavar="N", help="How many at once. By default one a core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://HOST:8786.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def pairs(flag: str, items: list[str] | None) -> dict[str, str]:
    """The values of a repeated NAME=VALUE flag, by name. They stay text until a declaration converts them."""
    values: dict[str, str] = {}
    for item in items or []:
        name, equals, value = item.partition("=")
        name, value = name.strip(), value.strip()
        if not (name and equals):
            raise InputError(f"{flag} '{item}' must be written NAME=VALUE.")
        if name in values and values[name] != value:
            raise InputError(f"{flag} {name} is given twice. Keep one.")
        values[name] = value
    return values


def year_list(text: str | None) -> list[int]:
    """The years that text such as `2019-2021,2024` means, in order."""
    if not text:
        return []
    not_understood = InputError(f"--years '{text}' is not understood. Write it as 2019-2021,2024.")
    years: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*(?P<first>\d{4})\s*(?:[-–]\s*(?P<last>\d{4})\s*)?", part)
        if not found:
            raise not_understood
        first, last = int(found["first"]), int(found["last"] or found["first"])
        if last < first:
            raise not_understood
        years.update(range(first, last + 1))
    return sorted(years)
