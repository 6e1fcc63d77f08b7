"""Small fishwheel studies for tests."""

from helpers import study

import nbkit

SEASON = {"species": "coho", "year": 2020}


def river(tags=2000, inspected=3000, tagged=150, has_no="", **tables):
    """Only the required tables, and any others as lists of rows. Each row gets the species and year that it lacks."""
    tables = {
        "releases": [{"site": "A", "tags": tags}],
        "recoveries": [{"site": "weir", "inspected": inspected, "tagged": tagged}],
    } | tables
    filled = {}
    for name, rows in tables.items():
        defaults = {"species": "coho"} if name in ("mortality_studies", "priors") else SEASON
        filled[name] = [defaults | row for row in rows]
    settings = [{"setting": "lower_site", "value": "A"}, {"setting": "upper_site", "value": "B"}]
    if has_no:
        settings.append({"setting": "river_has_no", "value": has_no})
    return study(study=settings, **filled)


def radio(*counts):
    """Rows of mortality_studies, from pairs of (lost, released)."""
    return [{"study": f"s{at}", "released": released, "lost": lost} for at, (lost, released) in enumerate(counts)]


def strata(**counts):
    """Rows of releases and recoveries, from label=(tags, inspected, tagged)."""
    tables = {"releases": [], "recoveries": []}
    for label, (tags, inspected, tagged) in counts.items():
        tables["releases"].append({"site": "A", "stratum": label, "tags": tags})
        tables["recoveries"].append({"site": "weir", "stratum": label, "inspected": inspected, "tagged": tagged})
    return tables


def fit(data, design="unstratified", **arguments):
    return nbkit.fit(data, design, **SEASON | arguments)
