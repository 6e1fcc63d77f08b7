"""What a user asks of `nbkit run`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

type Tell = Callable[[str], None]  # says something to the user that does not stop the run
type Years = list[int] | Literal["all"] | None  # with None or an empty list, each notebook's own year


@dataclass(frozen=True)
class Wanted:
    """The arguments that choose reports and their settings, as they were typed."""

    targets: tuple[str, ...] = ()
    data: str | None = None
    species: str | None = None
    years: Years = None
    priors: dict[str, str] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    seed: int | None = None
    scenario: Path | None = None
    draws: int | None = None
