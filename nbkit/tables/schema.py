"""How a design declares the tables that it reads."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd

type Kind = Literal["count", "number", "share", "year", "flag", "text", "label", "id", "date", "time", "period"]

FIRST_YEAR, LAST_YEAR = 1800, 2200
LIMITS_OF_KIND: dict[Kind, tuple[float | None, float | None]] = {
    "count": (0, None),
    "share": (0, 1),
    "year": (FIRST_YEAR, LAST_YEAR),
}
EXPECTS: dict[Kind, str] = {
    "count": "A whole number{limits}",
    "number": "A number{limits}",
    "share": "A share{limits}, such as 0.12 or 12%",
    "year": "A year of four digits",
    "flag": "Yes or no",
    "text": "Text",
    "label": "A name",
    "id": "A tag number, as text",
    "date": "A date, such as 2024-09-25",
    "time": "A date and time, such as 2024-09-25 14:30",
    "period": "A whole number or a date",
}


@dataclass(frozen=True)
class Column:
    """One column, and what it becomes once read.

    | kind | holds | read as | blank is |
    |---|---|---|---|
    | count, year | a whole number, 0 or more | int64, or float64 where `blank` or `optional` | NaN |
    | number | any finite number | float64 | NaN |
    | share | 0 to 1, or `12%` | float64 | NaN |
    | flag | yes or no | bool | `default` |
    | text | free text | str | "" |
    | label | a site, stratum or group; spellings that differ by case or spacing are one | str | "" |
    | id | a tag number, which Excel may have damaged | str | "" |
    | date, time | a day; a day and a time of day | datetime64 | NaT |
    | period | a week number or a date | int or Timestamp | None |
    """

    name: str
    kind: Kind
    description: str
    blank: bool = False  # a cell may be empty
    optional: bool = False  # the column may be absent, which reads as all blank
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()  # the only words allowed
    default: bool = False  # what a blank flag means
    hashed_if_blank: bool = True  # False for one that a released table lacked, so that its studies keep their hashes

    @property
    def expects(self) -> str:
        """What to type, for a workbook's notes and the reference pages."""
        if self.choices:
            sentences = [f"One of: {', '.join(self.choices)}."]
        else:
            sentences = [EXPECTS[self.kind].format(limits=self._limits_in_words()) + "."]
        if self.blank and self.kind == "flag":
            sentences.append("Blank is yes." if self.default else "Blank is no.")
        elif self.blank:
            sentences.append("May be blank.")
        if self.optional:
            sentences.append("The column may be left out.")
        return " ".join(sentences)

    @property
    def limits(self) -> tuple[float | None, float | None]:
        """The least and the greatest value allowed: the column's own limits, or else those of its kind."""
        low, high = LIMITS_OF_KIND.get(self.kind, (None, None))
        if self.minimum is not None:
            low = self.minimum
        if self.maximum is not None:
            high = self.maximum
        return low, high

    def _limits_in_words(self) -> str:
        low, high = self.limits
        if low is not None and high is not None:
            return f" from {low:g} to {high:g}"
        if low is not None:
            return f", {low:g} or more"
        if high is not None:
            return f", {high:g} or less"
        return ""


class Fault(NamedTuple):
    """What a rule finds: the row's number in its file, the column, and the cause with its remedy."""

    row: int
    column: str
    message: str


type Rule = Callable[[pd.DataFrame], Iterable[Fault]]

SPECIES = Column("species", "label", "The species, such as chinook or sockeye.")
YEAR = Column("year", "year", "The year of the return.")
SOURCE = Column(
    "source",
    "text",
    "Where the row comes from. Begin with 'stand-in' or 'simulated' if it is not field data.",
    blank=True,
    optional=True,
)
NOTE = Column("note", "text", "Anything else. It is never used in a fit.", blank=True, optional=True)


@dataclass(frozen=True)
class Table:
    """One CSV file or sheet. `source` and `note` columns are always allowed.

    A fit reads the rows of its species and year, where the table has those columns; a blank
    species or year applies to all. With `all_years` it reads every year of its species.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # no two rows may agree in all of these
    required: bool = False
    all_years: bool = False
    rules: tuple[Rule, ...] = ()  # each sees the readable rows of the whole table

    @property
    def all_columns(self) -> tuple[Column, ...]:
        """The declared columns, and then `source` and `note`."""
        return (*self.columns, SOURCE, NOTE)


def at_most(part: str, whole: str, phrase: str) -> Rule:
    """The rule that `part` cannot exceed `whole`, as in `at_most("tagged", "inspected", "fish were inspected")`."""

    def rule(rows: pd.DataFrame) -> Iterable[Fault]:
        too_many = rows.loc[rows[part] > rows[whole], [part, whole]]
        for row, count, limit in too_many.itertuples():
            yield Fault(row, part, f"{part} is {count:.0f} but only {limit:.0f} {phrase}. Correct one of them.")

    return rule
