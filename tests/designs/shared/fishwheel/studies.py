"""Small fishwheel studies for tests."""

from helpers import study

import nbkit

SEASON = {"species": "coho", "year": 2020}


def river(tags=2000, inspected=3000, tagged=150, **tables):
    """Only the required tables, and any others as lists of rows. Each row gets the species and year that it lacks."""
    tables = {
        "releases": [{"site": "A", "tags": tags}],
        "recoveries": [{"site": "weir", "inspected": inspected, "tagged": tagged}],
    } | tables
    plain = ("mortality_studies", "priors")
    filled = {
        name: [({"species": "coho"} if name in plain else SEASON) | row for row in rows]
        for name, rows in tables.items()
    }
    settings = [{"setting": "lower_site", "value": "A"}, {"setting": "upper_site", "value": "B"}]
    return study(study=settings, **filled)


def radio(*counts):
    return [{"study": f"s{at}", "released": n, "lost": k} for at, (k, n) in enumerate(counts)]


def strata(**counts):
    """From label=(tags, inspected, tagged)."""
    return {
        "releases": [{"site": "A", "stratum": name, "tags": c[0]} for name, c in counts.items()],
        "recoveries": [
            {"site": "weir", "stratum": name, "inspected": c[1], "tagged": c[2]} for name, c in counts.items()
        ],
    }


def fit(data, design="unstratified", **arguments):
    return nbkit.fit(data, design, **SEASON | arguments)
