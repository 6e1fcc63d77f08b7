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
Seed = Annotated[int | None, typer.Option("--seed", help="One seed always gives one result. By default 1.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a setting.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", min=1, metavar="N", help="How many at once. By default one a core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://HOST:8786.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def pairs(flag: str, items: list[str] | None) -> dict[str, str]:
    """Repeated NAME=VALUE flags. The values stay text until a declaration converts them."""
    found: dict[str, str] = {}
    for item in items or []:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} '{item}' must be written NAME=VALUE.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} {name} is given twice. Keep one.")
    return found


def year_list(text: str | None) -> list[int]:
    """`2019-2021,2024`."""
    years: list[int] = []
    for part in text.split(",") if text else []:
        found = re.fullmatch(r"\s*(\d{4})\s*(?:[-–]\s*(\d{4})\s*)?", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise InputError(f"--years '{text}' is not understood. Write it as 2019-2021,2024.")
        years += range(int(found[1]), int(found[2] or found[1]) + 1)
    return sorted(set(years))
