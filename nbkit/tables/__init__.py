"""Read and check a study's files."""

from nbkit.tables.schema import SPECIES, YEAR, Column, Fault, Table, at_most
from nbkit.tables.season import Season
from nbkit.tables.study import Study, load

__all__ = ["SPECIES", "YEAR", "Column", "Fault", "Season", "Study", "Table", "at_most", "load"]
