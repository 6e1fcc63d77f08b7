"""Everything that is wrong with a study's files, for every design that it can serve. `nbkit check` prints it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from nbkit.errors import InputError
from nbkit.model import Design, context, registry
from nbkit.model.quantity import QuantityName
from nbkit.tables import Study, Table, typos
from nbkit.tables.common import COMMON, GOALS
from nbkit.tables.season import invented_rows
from nbkit.tables.spelling import name_key, nearest, quoted
from nbkit.tables.workbook import GUIDE
from nbkit.wording import counted, listed, year_ranges

type Seasons = list[tuple[str, int]]

COMMON_NAMES = {table.name for table in COMMON}


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)  # each stops the fits that read its row
    warnings: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)  # what no fit reads, though it looks harmless
    invented: list[str] = field(default_factory=list)  # the tables that have stand-in or simulated rows
    ready: dict[str, Seasons] = field(default_factory=dict)  # by design, the seasons that can be fitted
    stopped: dict[str, Seasons] = field(default_factory=dict)  # and those that a problem stops


def check(study: Study) -> Findings:
    """Read every season of every design that the study is meant for. Nothing is fitted."""
    begun = [design for design in registry.every_design() if _tables_present(study, design)]
    complete = [design for design in begun if all(study.has(table) for table in design.required_tables)]
    incomplete = [design for design in begun if design not in complete]
    served = [design for design in complete if design.available(study)]
    tried = [*served, *_without_a_season(study, complete, served)] or _likeliest(study, begun)
    tables = {table.name: table for design in tried for table in design.all_tables if study.has(table)}

    found = Findings()
    for table in tables.values():
        found.problems += [problem.message for problem in study.read(table).problems]
    for design in tried:
        _try_every_season(study, design, found, must_fit=not served)
    if not tried:
        found.problems.append(_no_design(study))
    found.warnings += _lacking_tables(study, incomplete, tables)
    found.warnings += _idle_goals(study, served)
    found.warnings += _misnamed_sheets(study, tried, already_said=found.warnings)

    found.problems = list(dict.fromkeys(found.problems))
    found.warnings = [warning for warning in dict.fromkeys(found.warnings) if warning not in found.problems]
    if tried:
        found.unread = list(_unread(study, tables.values(), served, already_said=found.problems + found.warnings))
    for name, table in tables.items():
        for word, rows in invented_rows(study.read(table).rows).items():
            found.invented.append(f"{name}: {counted(len(rows), f'{word} row')}, the first is row {rows[0]}")
    return found


def by_species(seasons: Iterable[tuple[str, int]]) -> str:
    """Such as `chinook 1994-2021; coho 2021`."""
    years = defaultdict(list)
    for species, year in sorted(seasons):
        years[species].append(year)
    return "; ".join(f"{species} {year_ranges(each)}" for species, each in years.items())


def _own_tables(design: Design) -> list[Table]:
    return [table for table in design.tables if table.name not in COMMON_NAMES]


def _tables_present(study: Study, design: Design) -> list[Table]:
    return [table for table in _own_tables(design) if study.has(table)]


def _without_a_season(study: Study, complete: list[Design], served: list[Design]) -> list[Design]:
    """The designs that have all their tables but no season. One matters only if no other reads those tables."""
    read = {table.name for design in served for table in design.tables}
    return [
        design
        for design in complete
        if any(table.required and table.name not in read for table in _tables_present(study, design))
    ]


def _likeliest(study: Study, begun: list[Design]) -> list[Design]:
    """The one design that a study which serves none was probably meant for, if it has a table of any."""

    def most_tables_then_simplest(design: Design) -> tuple[int, int]:
        return -len(_tables_present(study, design)), len(design.tables)

    return sorted(begun, key=most_tables_then_simplest)[:1]


def _no_design(study: Study) -> str:
    known = sorted({table.name for design in registry.every_design() for table in _own_tables(design)})
    sheets = []
    for sheet in study.sheets:
        if name_key(sheet.name) not in COMMON_NAMES:
            meant = nearest(sheet.name, known)
            sheets.append(f"{quoted(sheet.name)} (is it '{meant}'?)" if meant else quoted(sheet.name))
    instead = f", only {listed(sheets)}" if sheets else ""
    return (
        f"The study '{study.name}' has no table of any design{instead}. Name each sheet "
        "or CSV file after its table. `nbkit new DIR --design D` makes a workbook to fill in."
    )


def _try_every_season(study: Study, design: Design, found: Findings, must_fit: bool) -> None:
    """Add what one design finds. With `must_fit`, it is a problem if the design has no season at all."""
    cases = context.current().cases
    found.warnings += cases.file_warnings(study, design)
    seasons = design.available(study)
    if must_fit and not seasons:
        try:
            cases.find_season(study, design, species=None, year=None)
        except InputError as error:
            found.problems += [problem for problem in error.problems if problem not in found.warnings]
    for species, year in seasons:
        try:
            found.warnings += context.case_for(study, design, species, year).warnings
            found.ready.setdefault(design.name, []).append((species, year))
        except InputError as error:
            found.problems += error.problems
            found.stopped.setdefault(design.name, []).append((species, year))


def _lacking_tables(study: Study, incomplete: list[Design], read: dict[str, Table]) -> Iterator[str]:
    """A warning for each design that has rows of its own in the study, but lacks a table that it needs."""
    for design in incomplete:
        with_rows = [table.name for table in _own_tables(design) if table.name not in read and _has_rows(study, table)]
        if with_rows:
            lacking = [table.name for table in design.required_tables if not study.has(table)]
            yield f"The {design.name} design would read {listed(with_rows)}, but it needs {listed(lacking)}."


def _has_rows(study: Study, table: Table) -> bool:
    return len(study.read(table).rows) > 0


def _mentioned(name: str, messages: list[str]) -> bool:
    return any(quoted(name) in message for message in messages)


def _misnamed_sheets(study: Study, tried: list[Design], already_said: list[str]) -> list[str]:
    """Sheets that have a table's columns under another name. A fit does not open them, since they may be large."""
    known = {name_key(table.name) for design in registry.every_design() for table in design.all_tables}
    wanted = [table for design in tried for table in design.tables]
    needed_columns = {table.name: {column.name for column in table.columns if not column.optional} for table in wanted}
    warnings = []
    for sheet in study.sheets:
        if name_key(sheet.name) in known or _mentioned(sheet.name, already_said):
            continue
        headers = typos.headers(sheet, wanted)
        matching = [name for name, needed in needed_columns.items() if any(needed <= header for header in headers)]
        if matching:
            meant = max(matching, key=lambda name: len(needed_columns[name]))
            warnings.append(
                f"The table {quoted(sheet.name)} is not read, but it has the columns of '{meant}'. "
                "If its rows should count, put them under that name."
            )
    return warnings


def _idle_goals(study: Study, served: list[Design]) -> Iterator[str]:
    """A warning for each goal that is for something which no design of the study estimates."""
    if not served:
        return
    quantities = sorted({quantity.name for design in served for quantity in design.quantities})
    for row, name in study.read(GOALS).rows["quantity"].items():
        if name and QuantityName.parse(name).quantity not in quantities:
            meant = nearest(name, quantities)
            hint = f" If it is '{meant}', correct it." if meant else ""
            yield f"{study.place(GOALS, row, 'quantity')}: nothing estimates {quoted(name)}, so it has no use.{hint}"


def _unread(study: Study, tables: Iterable[Table], served: list[Design], already_said: list[str]) -> Iterator[str]:
    """The columns, rows, sheets and files that no fit reads, less those that have had a message of their own."""
    known = {name_key(GUIDE)}
    for table in tables:
        known.add(name_key(table.name))
        yield from study.reading(table).ignored
        spare = _unread_seasons(study, table, served)
        if spare:
            yield f"{table.name}, the rows of {by_species(spare)}, for which a required table has none"
    for kind, names in ("table", [sheet.name for sheet in study.sheets]), ("file", study.other_files):
        for name in names:
            if name_key(name) not in known and not _mentioned(name, already_said):
                yield f"the {kind} {quoted(name)}"


def _unread_seasons(study: Study, table: Table, served: list[Design]) -> set[tuple[str, int]]:
    """The seasons that have rows in a table, and that no design which reads the table can fit."""
    readers = [design for design in served if table in design.tables]
    columns = {column.name for column in table.columns}
    if not readers or table.all_years or not {"species", "year"} <= columns:
        return set()
    fitted = {season for design in readers for season in design.available(study)}
    return study.seasons(table) - fitted
