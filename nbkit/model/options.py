"""Options, and the conversion of what people type into declared types."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from nbkit.errors import InputError, unknown
from nbkit.tables import Season

FLAGS = dict.fromkeys(["true", "yes", "y", "1"], True) | dict.fromkeys(["false", "no", "n", "0"], False)


def to_number(name: str, value: Any, bounds: tuple[float, float] = (-math.inf, math.inf)) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(str(value).replace("−", "-"))
    except ValueError:
        number = math.nan
    if not (math.isfinite(number) and bounds[0] <= number <= bounds[1]):
        limits = f" from {bounds[0]:,.12g} to {bounds[1]:,.12g}" if math.isfinite(bounds[0]) else ""
        raise InputError(f"{name} is '{value}', but it must be a number{limits}.")
    return number


def to_whole(name: str, value: Any, bounds: tuple[float, float]) -> int:
    number = to_number(name, value, bounds)
    if not number.is_integer():
        raise InputError(f"{name} is '{value}', but it must be a whole number.")
    return int(number)


def to_mapping(name: str, value: Any) -> dict[str, Any]:
    """Priors or options as a caller gave them."""
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{name} is '{value}', but it must be a mapping such as {{\"name\": value}}.")
    return {str(key): item for key, item in (value or {}).items()}


@dataclass(frozen=True)
class Option:
    """A choice that is not a prior. A default of None means that the design decides from the data.

    `choice` takes one of `choices`, and `list` any number of them (typed with commas between).
    """

    name: str
    kind: Literal["flag", "whole", "number", "choice", "list", "text"]
    default: Any
    label: str
    description: str
    choices: Sequence[str] | Callable[[Season], Sequence[str]] = ()
    bounds: tuple[float, float] = (-math.inf, math.inf)
    applies: Callable[[Any], bool] = lambda data: True  # given what the design's `prepare` returned
    decided: Callable[[Any], Any] = lambda data: None  # what an unset option came to, for its control to show

    def in_effect(self, options: Mapping[str, Any], data: Any) -> Any:
        return self.decided(data) if options[self.name] is None else options[self.name]

    def offered(self, season: Season | None) -> list[str]:
        if callable(self.choices):
            return list(self.choices(season)) if season else []
        return list(self.choices)

    def convert(self, value: Any, season: Season | None = None) -> Any:
        if value is None or (value in ("", [], ()) and not self.default and self.kind != "flag"):
            return self.default
        match self.kind:
            case "flag":
                if (word := str(value).strip().lower()) not in FLAGS:
                    raise InputError(f"{self.name} is '{value}', but it must be true or false.")
                return FLAGS[word]
            case "whole":
                return to_whole(self.name, value, self.bounds)
            case "number":
                return to_number(self.name, value, self.bounds)
            case "choice":
                return self._choose(value, season)
            case "list":
                items = (
                    value if isinstance(value, list | tuple) else next(csv.reader([" ".join(str(value).splitlines())]))
                )
                return tuple(dict.fromkeys(self._choose(item, season) for item in items))
        return str(value)

    def _choose(self, value: Any, season: Season | None) -> str:
        word = str(value).strip()
        if not self.choices or (callable(self.choices) and season is None):
            return word
        offered = self.offered(season)
        for choice in offered:
            if choice.casefold() == word.casefold():
                return choice
        raise unknown(f"value of {self.name}", value, offered)


def settle(
    declared: Iterable[Option], given: Any, season: Season | None = None, kind: str = "option"
) -> dict[str, Any]:
    """Every option's value: the caller's, converted, or the default."""
    options, given = {option.name: option for option in declared}, to_mapping("options", given)
    for name in given:
        if name not in options:
            raise unknown(kind, name, options)
    return {name: option.convert(given.get(name), season) for name, option in options.items()}


def spell(value: Any) -> str:
    """A prior's or an option's value as it is typed in a flag or a link. It reads back exactly."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ",".join('"{}"'.format(x.replace('"', '""')) if {*x} & {*',"'} else x for x in value)
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)
