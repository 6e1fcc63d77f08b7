"""Which seasons of a study can be fitted by stratum."""

from nbkit.designs.shared.fishwheel.tables import RECOVERIES, RELEASES
from nbkit.tables import Study, Table


def seasons_with_strata(study: Study) -> set[tuple[str, int]]:
    """The species and years whose releases and recoveries are both counted by stratum."""
    return _seasons_in(study, RELEASES) & _seasons_in(study, RECOVERIES)


def _seasons_in(study: Study, table: Table) -> set[tuple[str, int]]:
    """The seasons that have a row by stratum in one table, or a row that cannot be read and might be one."""
    read = study.read(table)
    by_stratum = read.rows[read.rows["stratum"] != ""]
    seasons = set(zip(by_stratum["species"], by_stratum["year"].tolist(), strict=True))
    for problem in read.problems:
        if problem.species and problem.year:
            seasons.add((problem.species, problem.year))
    return seasons
