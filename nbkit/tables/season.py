"""One species in one year: the part of a study that a fit reads."""

import hashlib

import pandas as pd

from nbkit.errors import InputError
from nbkit.tables.common import STUDY
from nbkit.tables.schema import Table
from nbkit.tables.study import Study


class Season:
    """Hands a design its rows, and remembers them, so that a report can say what it rests on."""

    def __init__(self, study: Study, species: str, year: int) -> None:
        self.study, self.species, self.year = study, species, year
        self.used: dict[Table, pd.DataFrame] = {}
        self._faults: list[str] = []

    def problems(self, table: Table) -> list[str]:
        """What is wrong with the rows that this season would read."""
        return [
            problem.message
            for problem in self.study.read(table).problems
            if problem.species in (None, self.species) and (table.all_years or problem.year in (None, self.year))
        ]

    def peek(self, table: Table) -> pd.DataFrame:
        """This season's rows, indexed by their number in the file; none where the table is absent."""
        if problems := self.problems(table):
            raise InputError(*problems)
        rows = self.study.read(table).rows
        if "species" in rows:
            rows = rows[(rows["species"] == self.species) | (rows["species"] == "")]
        if "year" in rows and not table.all_years:
            rows = rows[(rows["year"] == self.year) | rows["year"].isna()]
        return rows

    def use(self, table: Table, rows: pd.DataFrame | None = None) -> pd.DataFrame:
        """Like `peek`, for rows that enter the estimate. Pass `rows` if only some of them do."""
        self.used[table] = self.peek(table) if rows is None else rows
        return self.used[table]

    def setting(self, name: str, default: str = "") -> str:
        """A value from the `study` table."""
        rows = self.peek(STUDY)
        values = rows.loc[rows["setting"].str.lower().str.replace(" ", "_") == name, "value"]
        return (values.iloc[0] if len(values) else "") or default

    def fault(self, table: Table, row: int | None, column: str, message: str) -> None:
        """Note a problem between rows or tables. `verify` raises all of them at once."""
        whole = f"{table.name}, {self.species} {self.year}"
        self._faults.append(f"{whole if row is None else self.study.place(table, row, column)}: {message}")

    def verify(self) -> None:
        if self._faults:
            raise InputError(*self._faults)

    def invented(self) -> dict[str, list[str]]:
        """The tables whose rows in use are `stand-in` or `simulated`, by that word."""
        found: dict[str, list[str]] = {}
        for table, rows in self.used.items():
            for word, pattern in ("stand-in", r"stand[\W_]?in"), ("simulated", "simulated"):
                if pd.Series(rows["source"].unique(), dtype=str).str.match(pattern, case=False).any():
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
