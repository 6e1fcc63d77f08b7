"""One species in one year: the part of a study that a fit reads."""

import hashlib
import re
from difflib import get_close_matches

import numpy as np
import pandas as pd

from nbkit.errors import InputError
from nbkit.tables import absences
from nbkit.tables.common import STUDY
from nbkit.tables.schema import Table
from nbkit.tables.spelling import name_key, quoted
from nbkit.tables.study import Study
from nbkit.tables.tags import twins

INVENTED = {"stand-in": re.compile(r"\W*stand[\W_]*in", re.I), "simulated": re.compile(r"\W*simulated", re.I)}


def invented_rows(rows: pd.DataFrame) -> dict[str, pd.Index]:
    """The rows whose source says that they are not field data, by its word."""
    sources = rows["source"].unique().tolist()
    found = {}
    for word, pattern in INVENTED.items():
        marked = [source for source in sources if pattern.match(source)]
        if marked:
            found[word] = rows.index[rows["source"].isin(marked)]
    return found


def invented_by_row(rows: pd.DataFrame) -> dict[int, str]:
    """The word `stand-in` or `simulated`, for each row whose source begins with it."""
    return {row: word for word, marked in invented_rows(rows).items() for row in marked}


class Season:
    """Hands a design its rows, and remembers them, so that a report can say what it rests on."""

    def __init__(self, study: Study, species: str, year: int) -> None:
        self.study = study
        self.species = species
        self.year = year
        self.used: dict[Table, pd.DataFrame] = {}  # the rows that enter the estimate
        self._rows: dict[Table, pd.DataFrame] = {}  # the rows that have been looked at
        self._faults: list[str] = []
        # Each name, by its key. The first is read by checks, which come after the warnings about misspelt ones.
        self._settings_sought = {name_key(absences.SETTING): absences.SETTING}
        self._tags_compared: list[tuple[Table, str]] = []  # the columns of tag numbers that `verify` has seen

    def problems(self, table: Table) -> list[str]:
        """What is wrong with the rows that this season would read."""
        return [
            problem.message
            for problem in self.study.read(table).problems
            if problem.species in (None, self.species) and (table.all_years or problem.year in (None, self.year))
        ]

    def peek(self, table: Table) -> pd.DataFrame:
        """This season's rows, indexed by their number in the file. There are none where the table is absent."""
        if table not in self._rows:
            problems = self.problems(table)
            if problems:
                raise InputError(*problems)
            self._rows[table] = self._own_rows(table)
        return self._rows[table].copy(deep=False)

    def _own_rows(self, table: Table) -> pd.DataFrame:
        """The rows of this species and year. A blank species or year stands for every one."""
        rows = self.study.read(table).rows
        own = np.ones(len(rows), bool)
        if len(rows) and "species" in rows:
            species = rows["species"].array
            own &= (species == self.species) | (species == "")
        if len(rows) and "year" in rows and not table.all_years:
            years = rows["year"].to_numpy()
            own &= (years == self.year) | np.isnan(years)
        return rows if own.all() else rows.take(np.flatnonzero(own))

    def use(self, table: Table, rows: pd.DataFrame | None = None) -> pd.DataFrame:
        """Like `peek`, for rows that enter the estimate. Pass `rows` if only some of them do."""
        self.used[table] = self.peek(table) if rows is None else rows
        return self.used[table]

    def setting(self, name: str, default: str = "") -> str:
        """A value from the `study` table."""
        rows = self.peek(STUDY)
        self._settings_sought[name_key(name)] = name
        values = {name_key(setting): value for setting, value in zip(rows["setting"], rows["value"], strict=True)}
        return self.study.label(values.get(name_key(name), "")) or default

    def river_has_no(self, kind: str) -> bool:
        """Whether the study states that this species has no such fishery or removal: one of `absences.KINDS`."""
        return absences.is_stated(self.setting(absences.SETTING), kind, self.species)

    def misspelt_settings(self) -> list[str]:
        """Warnings about settings that nothing read, and that are near one which was sought in vain."""
        given = self.study.read(STUDY).rows["setting"]
        given_keys = {name_key(setting) for setting in given}
        not_found = [key for key in self._settings_sought if key not in given_keys]
        warnings = []
        for row, setting in given.items():
            if name_key(setting) in self._settings_sought:
                continue
            for key in get_close_matches(name_key(setting), not_found, n=1, cutoff=0.85):
                warnings.append(
                    f"{self.study.place(STUDY, row, 'setting')}: {quoted(setting)} is not read. "
                    f"If it is '{self._settings_sought[key]}', correct it."
                )
        return warnings

    def fault(self, table: Table, row: int | None, column: str, message: str) -> None:
        """Note a problem between rows or tables, for `verify` to raise. With no row, it concerns the whole season."""
        place = f"{table.name}, {self.species} {self.year}" if row is None else self.study.place(table, row, column)
        self._faults.append(f"{place}: {message}")

    def verify(self) -> None:
        """Raise every fault that has been noted, all at once."""
        tag_columns = [(table, column.name) for table in self._rows for column in table.columns if column.kind == "id"]
        if tag_columns != self._tags_compared:
            self._tags_compared = tag_columns
            self._compare_tags(tag_columns)
        if self._faults:
            raise InputError(*dict.fromkeys(self._faults))

    def _compare_tags(self, tag_columns: list[tuple[Table, str]]) -> None:
        """Note each tag that is written in two ways. Those are usually a release and its recovery, in two tables."""
        tags_in = {(table, column): self._rows[table][column].drop_duplicates() for table, column in tag_columns}
        other_spelling = dict(twins(tag for tags in tags_in.values() for tag in tags.tolist()))
        if not other_spelling:
            return
        for (table, column), tags in tags_in.items():
            for row, tag in tags[tags.isin(list(other_spelling))].items():
                message = (
                    f"{column} is {quoted(tag)}, and {quoted(other_spelling[tag])} is in use too. Excel or a slip of "
                    "typing may have changed it. Write one tag in one way, in a column formatted as Text."
                )
                self.fault(table, row, column, message)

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
                unused = [c.name for c in table.columns if not c.hashed_if_blank and rows[c.name].isna().all()]
                values = rows.drop(columns=["note", *unused]).to_csv(index=False, lineterminator="\n")
                digest.update(f"{table.name}\n{values}".encode())
        return digest.hexdigest()
