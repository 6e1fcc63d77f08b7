"""One species in one year: the part of a study that a fit reads."""

import hashlib
import re
from difflib import get_close_matches

import numpy as np
import pandas as pd

from nbkit.errors import InputError
from nbkit.tables.common import STUDY
from nbkit.tables.schema import Table
from nbkit.tables.spelling import name_key, quoted
from nbkit.tables.study import Study
from nbkit.tables.tags import twins

INVENTED = {"stand-in": re.compile(r"\W*stand[\W_]*in", re.I), "simulated": re.compile(r"\W*simulated", re.I)}


def invented_rows(rows: pd.DataFrame) -> dict[str, pd.Index]:
    """The rows whose source says that they are not field data, by its word."""
    sources = rows["source"].unique().tolist()
    marked = {word: list(filter(pattern.match, sources)) for word, pattern in INVENTED.items()}
    return {word: rows.index[rows["source"].isin(found)] for word, found in marked.items() if found}


def invented_by_row(rows: pd.DataFrame) -> dict[int, str]:
    """The word `stand-in` or `simulated`, for each row whose source begins with it."""
    return {row: word for word, marked in invented_rows(rows).items() for row in marked}


class Season:
    """Hands a design its rows, and remembers them, so that a report can say what it rests on."""

    def __init__(self, study: Study, species: str, year: int) -> None:
        self.study, self.species, self.year = study, species, year
        self.used: dict[Table, pd.DataFrame] = {}
        self._faults: list[str] = []
        self._settings: dict[str, str] = {}  # those asked for, by their keys
        self._rows: dict[Table, pd.DataFrame] = {}
        self._compared: list[tuple[Table, str]] = []  # the columns of tag numbers that `verify` has seen

    def problems(self, table: Table) -> list[str]:
        """What is wrong with the rows that this season would read."""
        return [
            problem.message
            for problem in self.study.read(table).problems
            if problem.species in (None, self.species) and (table.all_years or problem.year in (None, self.year))
        ]

    def peek(self, table: Table) -> pd.DataFrame:
        """This season's rows, indexed by their number in the file; none where the table is absent."""
        if table not in self._rows:
            if problems := self.problems(table):
                raise InputError(*problems)
            rows = self.study.read(table).rows
            mine = np.ones(len(rows), bool)
            if len(rows) and "species" in rows:
                species = rows["species"].array
                mine &= (species == self.species) | (species == "")
            if len(rows) and "year" in rows and not table.all_years:
                years = rows["year"].to_numpy()
                mine &= (years == self.year) | np.isnan(years)
            self._rows[table] = rows if mine.all() else rows.take(np.flatnonzero(mine))
        return self._rows[table].copy(deep=False)

    def use(self, table: Table, rows: pd.DataFrame | None = None) -> pd.DataFrame:
        """Like `peek`, for rows that enter the estimate. Pass `rows` if only some of them do."""
        self.used[table] = self.peek(table) if rows is None else rows
        return self.used[table]

    def setting(self, name: str, default: str = "") -> str:
        """A value from the `study` table."""
        rows = self.peek(STUDY)
        self._settings[name_key(name)] = name
        values = {name_key(setting): value for setting, value in zip(rows["setting"], rows["value"], strict=True)}
        return self.study.label(values.get(name_key(name), "")) or default

    def misspelt_settings(self) -> list[str]:
        """Warnings about settings that nothing read, and that are near one which was sought in vain."""
        given = {name_key(setting): (row, setting) for row, setting in self.study.read(STUDY).rows["setting"].items()}
        absent = [key for key in self._settings if key not in given]
        return [
            f"{self.study.place(STUDY, row, 'setting')}: {quoted(setting)} is not read. "
            f"If it is '{self._settings[near[0]]}', correct it."
            for key, (row, setting) in given.items()
            if key not in self._settings and (near := get_close_matches(key, absent, n=1, cutoff=0.85))
        ]

    def fault(self, table: Table, row: int | None, column: str, message: str) -> None:
        """Note a problem between rows or tables. `verify` raises all of them at once."""
        whole = f"{table.name}, {self.species} {self.year}"
        self._faults.append(f"{whole if row is None else self.study.place(table, row, column)}: {message}")

    def verify(self) -> None:
        tagged = [(table, column.name) for table in self._rows for column in table.columns if column.kind == "id"]
        if tagged != self._compared:
            self._compared = tagged
            self._compare_tags()
        if self._faults:
            raise InputError(*dict.fromkeys(self._faults))

    def _compare_tags(self) -> None:
        """Here and not in one table, since the two spellings are usually a release and its recovery."""
        columns = {(table, name): self._rows[table][name].drop_duplicates() for table, name in self._compared}
        suspects = dict(twins(tag for tags in columns.values() for tag in tags.tolist()))
        for (table, name), tags in columns.items() if suspects else ():
            for row, tag in tags[tags.isin(list(suspects))].items():
                message = (
                    f"{name} is {quoted(tag)}, and {quoted(suspects[tag])} is in use too. Excel or a slip of typing "
                    "may have changed it. Write one tag in one way, in a column formatted as Text."
                )
                self.fault(table, row, name, message)

    def invented(self) -> dict[str, list[str]]:
        """The tables whose rows in use are `stand-in` or `simulated`, by that word."""
        found: dict[str, list[str]] = {}
        for table, rows in self.used.items():
            for word in invented_rows(rows):
                found.setdefault(word, []).append(table.name)
        return found

    def digest(self) -> str:
        """A hash of the values in use, the same from a workbook as from CSV files."""
        digest = hashlib.sha256()
        for table, rows in sorted(self.used.items(), key=lambda item: item[0].name):
            if len(rows):
                values = rows.drop(columns="note").to_csv(index=False, lineterminator="\n")
                digest.update(f"{table.name}\n{values}".encode())
        return digest.hexdigest()
