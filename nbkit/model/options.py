"""Options, and the conversion of what people type into declared types."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal

from nbkit.errors import InputError, unknown
from nbkit.model.types import DataRead
from nbkit.tables import Season

TRUE_WORDS = ("true", "yes", "y", "1")
FALSE_WORDS = ("false", "no", "n", "0")
UNBOUNDED = (-math.inf, math.inf)


def to_number(name: str, value: object, bounds: tuple[float, float] = UNBOUNDED) -> float:
    """A finite number within its bounds. `name` is what the error calls it."""
    try:
        number = math.nan if isinstance(value, bool) else float(str(value).replace("−", "-"))
    except ValueError:
        number = math.nan
    low, high = bounds
    if math.isfinite(number) and low <= number <= high:
        return number
    limits = f" from {low:,.12g} to {high:,.12g}" if math.isfinite(low) else ""
    raise InputError(f"{name} is '{value}', but it must be a number{limits}.")


def to_whole(name: str, value: object, bounds: tuple[float, float]) -> int:
    number = to_number(name, value, bounds)
    if not number.is_integer():
        raise InputError(f"{name} is '{value}', but it must be a whole number.")
    return int(number)


def to_share(name: str, value: object, bounds: tuple[float, float]) -> float:
    """A share that was typed as 0.8 or as 80%."""
    text = str(value).strip()
    try:
        share = to_number(name, text.removesuffix("%")) / 100 if text.endswith("%") else text
        return to_number(name, share, bounds)
    except InputError:
        low, high = bounds
        raise InputError(
            f"{name} is '{value}', but it must be from {low:.0%} to {high:.0%}, such as 80% or 0.8."
        ) from None


def to_seed(value: object) -> int:
    return to_whole("seed", value, (0, 2**32 - 1))


def to_year(value: object) -> int:
    return to_whole("year", value, (0, 9999))


def to_flag(name: str, value: object) -> bool:
    word = str(value).strip().lower()
    if word not in TRUE_WORDS and word not in FALSE_WORDS:
        raise InputError(f"{name} is '{value}', but it must be true or false.")
    return word in TRUE_WORDS


def to_mapping(name: str, value: object) -> dict[str, Any]:
    """Priors or options by name, with their values as the caller gave them. None gives an empty mapping."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is '{value}', but it must be a mapping such as {{\"name\": value}}.")
    return {str(key): item for key, item in value.items()}


def _to_items(value: object) -> Sequence[object]:
    """The items of a list, or of text with commas between them. One that holds a comma is in double quotes."""
    if isinstance(value, list | tuple):
        return value
    one_line = " ".join(str(value).splitlines())
    return next(csv.reader([one_line]))


@dataclass(frozen=True)
class FormerDefault:
    """What an option came to in scenario files and links of version 1, which record only what was changed."""

    value: Any
    why: str  # a sentence on why it is no longer the default, for docs/upgrading.md


@dataclass(frozen=True)
class Option(Generic[DataRead]):
    """A choice that is not a prior. A default of None means that the design decides from the data.

    The kind `choice` takes one of `choices`, and `list` takes any number of them, typed with commas between.
    """

    name: str
    kind: Literal["flag", "whole", "number", "share", "choice", "list", "text"]
    default: Any
    label: str
    description: str
    choices: Sequence[str] | Callable[[Season], Sequence[str]] = ()
    bounds: tuple[float, float] = UNBOUNDED
    applies: Callable[[DataRead], bool] = lambda data: True  # whether it has any effect on these data
    decided: Callable[[DataRead], Any] = lambda data: None  # what it came to when left unset, for its control to show
    # The values that a reviewer could defend for these data, which every verdict tries. Each has a phrase in field
    # terms that follows "to", as in {True: "leave out impossible values"}. The value in effect is passed over.
    defensible: Callable[[DataRead], Mapping[Any, str]] = lambda data: {}
    # Given the data as prepared under one of those values, whether they speak flatly against it.
    contradicted: Callable[[DataRead], bool] = lambda data: False
    former_default: FormerDefault | None = None

    def in_effect(self, options: Mapping[str, Any], data: DataRead) -> Any:
        """Its value in `options`, or what the design decided where that is unset."""
        value = options[self.name]
        return self.decided(data) if value is None else value

    def offered(self, season: Season | None) -> list[str]:
        """Its choices. Those that come from the study's rows are not known without a season."""
        if not callable(self.choices):
            return list(self.choices)
        return list(self.choices(season)) if season else []

    def convert(self, value: Any, season: Season | None = None) -> Any:
        """A value as someone typed it, in this option's own type."""
        if value is None or (value == "" and self.default is None):
            return self.default
        if self.kind == "flag":
            return to_flag(self.name, value)
        if value in ("", [], ()) and not self.default:
            return self.default
        match self.kind:
            case "whole":
                return to_whole(self.name, value, self.bounds)
            case "number":
                return to_number(self.name, value, self.bounds)
            case "share":
                return to_share(self.name, value, self.bounds)
            case "choice":
                return self._choose(value, season)
            case "list":
                chosen = [self._choose(item, season) for item in _to_items(value)]
                return tuple(dict.fromkeys(chosen))  # without repeats
        return str(value)

    def _choose(self, value: object, season: Season | None) -> str:
        """The choice that was meant, whatever its case. Any word passes where the choices are not known."""
        word = str(value).strip()
        if not self.choices or (callable(self.choices) and season is None):
            return word
        offered = self.offered(season)
        for choice in offered:
            if choice.casefold() == word.casefold():
                return choice
        raise unknown(f"value of {self.name}", value, offered)


def settle(
    declared: Iterable[Option], given: object, season: Season | None = None, kind: str = "option"
) -> dict[str, Any]:
    """The value of every declared option: the caller's, converted, or else the default."""
    options = {option.name: option for option in declared}
    values = to_mapping("options", given)
    for name in values:
        if name not in options:
            raise unknown(kind, name, options)
    return {name: option.convert(values.get(name), season) for name, option in options.items()}


def spell(value: object) -> str:
    """A prior's or an option's value as it is typed in a flag or a link. It reads back exactly."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ",".join(_quoted_item(item) for item in value)
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value)


def _quoted_item(item: str) -> str:
    """An item of a list, quoted as in a CSV file."""
    if "," not in item and '"' not in item:
        return item
    doubled = item.replace('"', '""')
    return f'"{doubled}"'
