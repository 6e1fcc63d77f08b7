"""Everything that is wrong with a study's files, for every design that it can serve."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from nbkit import designs
from nbkit.errors import InputError
from nbkit.model import Design, context
from nbkit.model.context import case_for
from nbkit.tables import Study, Table, typos
from nbkit.tables.common import COMMON, GOALS
from nbkit.tables.season import invented_rows
from nbkit.tables.spelling import name_key, nearest, quoted
from nbkit.tables.workbook import GUIDE
from nbkit.wording import listed, year_ranges

type Seasons = list[tuple[str, int]]


@dataclass
class Checkup:
    problems: list[str] = field(default_factory=list)  # each stops the fits that read its row
    warnings: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)  # what no fit reads, though it looks harmless
    invented: list[str] = field(default_factory=list)
    ready: dict[str, Seasons] = field(default_factory=dict)  # by design
    stopped: dict[str, Seasons] = field(default_factory=dict)


def check(study: Study) -> Checkup:
    every = [designs.get(name) for name in designs.names()]
    begun = [design for design in every if any(map(study.has, _own_tables(design)))]
    complete = [design for design in begun if all(study.has(table) for table in design.tables if table.required)]
    served = [design for design in complete if design.available(study)]
    found = Checkup()
    # One that has all its tables and no season matters only if its tables are its alone.
    read = {table.name for design in served for table in design.tables}
    idle = [d for d in complete if any(study.has(t) and t.name not in read for t in _own_tables(d) if t.required)]
    tried = [*served, *idle] or _likeliest(study, begun)
    tables = {table.name: table for design in tried for table in design.all_tables if study.has(table)}
    found.problems += [problem.message for table in tables.values() for problem in study.read(table).problems]
    for design in tried:
        _try(study, design, found, must_fit=not served)
    if not tried:
        found.problems.append(_no_design(study, every))
    found.warnings += [*_unfinished(study, [d for d in begun if d not in complete], tables), *_goals(study, served)]
    found.warnings += _misnamed(study, tried, every, found.warnings)
    found.problems, found.warnings = list(dict.fromkeys(found.problems)), list(dict.fromkeys(found.warnings))
    found.warnings = [warning for warning in found.warnings if warning not in found.problems]
    found.unread = list(_unread(study, tables.values(), served, [*found.problems, *found.warnings])) if tried else []
    for name, table in tables.items():
        for word, rows in invented_rows(study.read(table).rows).items():
            found.invented.append(
                f"{name}: {len(rows):,} {word} row{'s' * (len(rows) > 1)}, the first is row {rows[0]}"
            )
    return found


def by_species(seasons: Iterable[tuple[str, int]]) -> str:
    """Such as `chinook 1994-2021; coho 2021`."""
    years = defaultdict(list)
    for species, year in sorted(seasons):
        years[species].append(year)
    return "; ".join(f"{species} {year_ranges(each)}" for species, each in years.items())


def _own_tables(design: Design) -> list[Table]:
    return [table for table in design.tables if table.name not in {common.name for common in COMMON}]


def _likeliest(study: Study, begun: list[Design]) -> list[Design]:
    """The design that a study which serves none was probably meant for."""
    return sorted(begun, key=lambda design: (-sum(map(study.has, _own_tables(design))), len(design.tables)))[:1]


def _no_design(study: Study, every: list[Design]) -> str:
    known = sorted({table.name for design in every for table in _own_tables(design)})
    names = [sheet.name for sheet in study.sheets if name_key(sheet.name) not in {table.name for table in COMMON}]
    tables = listed(quoted(name) + (f" (is it '{near}'?)" if (near := nearest(name, known)) else "") for name in names)
    return (
        f"The study '{study.name}' has no table of any design{f', only {tables}' if tables else ''}. Name each sheet "
        "or CSV file after its table. `nbkit new DIR --design D` makes a workbook to fill in."
    )


def _try(study: Study, design: Design, found: Checkup, must_fit: bool) -> None:
    found.warnings += context.current().cases.file_warnings(study, design)
    if not (seasons := design.available(study)) and must_fit:
        try:
            context.current().cases.find_season(study, design, None, None)
        except InputError as error:
            found.problems += [problem for problem in error.problems if problem not in found.warnings]
    for species, year in seasons:
        try:
            found.warnings += case_for(study, design, species, year, None).warnings
            found.ready.setdefault(design.name, []).append((species, year))
        except InputError as error:
            found.problems += error.problems
            found.stopped.setdefault(design.name, []).append((species, year))


def _unfinished(study: Study, incomplete: list[Design], read: dict[str, Table]) -> Iterator[str]:
    for design in incomplete:
        own = [t for t in _own_tables(design) if t.name not in read and len(study.read(t).rows)]
        if own:
            lacking = listed(table.name for table in design.tables if table.required and not study.has(table))
            yield f"The {design.name} design would read {listed(table.name for table in own)}, but it needs {lacking}."


def _misnamed(study: Study, tried: list[Design], every: list[Design], said: list[str]) -> list[str]:
    """Sheets whose names are near no table's. A fit does not open them, since they may be large."""
    known = {name_key(table.name) for design in every for table in design.all_tables}
    wanted = [table for design in tried for table in design.tables]
    found = []
    for sheet in study.sheets:
        if name_key(sheet.name) not in known and not any(quoted(sheet.name) in message for message in said):
            rows = typos.headers(sheet, wanted)
            needs = {table.name: {column.name for column in table.columns if not column.optional} for table in wanted}
            if held := [name for name, columns in needs.items() if any(columns <= row for row in rows)]:
                meant = max(held, key=lambda name: len(needs[name]))
                found.append(
                    f"The table {quoted(sheet.name)} is not read, but it has the columns of '{meant}'. "
                    "If its rows should count, put them under that name."
                )
    return found


def _goals(study: Study, served: list[Design]) -> Iterator[str]:
    quantities = sorted({quantity.name for design in served for quantity in design.quantities})
    for row, name in study.read(GOALS).rows["quantity"].items():
        if served and name and name.partition("[")[0] not in quantities:
            hint = f" If it is '{meant}', correct it." if (meant := nearest(name, quantities)) else ""
            yield f"{study.place(GOALS, row, 'quantity')}: nothing estimates {quoted(name)}, so it has no use.{hint}"


def _unread(study: Study, tables: Iterable[Table], served: list[Design], said: list[str]) -> Iterator[str]:
    known = {name_key(GUIDE)}
    for table in tables:
        known.add(name_key(table.name))
        yield from study.reading(table).ignored
        readers = [design for design in served if table in design.tables]
        if readers and not table.all_years:
            with suppress(KeyError):  # it has no species or no year
                if spare := study.seasons(table).difference(*(design.available(study) for design in readers)):
                    yield f"{table.name}, the rows of {by_species(spare)}, for which a required table has none"
    for kind, names in ("table", [sheet.name for sheet in study.sheets]), ("file", study.other_files):
        for name in names:
            if name_key(name) not in known and not any(quoted(name) in message for message in said):
                yield f"the {kind} {quoted(name)}"
