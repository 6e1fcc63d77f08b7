"""A run that passes two fishwheels and the fisheries between them, and is partly inspected at two sites upriver.

Each fish meets one fate after another, so a tag can be lost only once. The true run at a site is every fish
that reaches it alive, among them those that tagging there goes on to kill.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nbkit.model import Option, Simulated, Simulator

type Rows = dict[str, list[dict[str, Any]]]  # by table

# Fish are counted in arrays whose last two axes are length and timing (early, late).
STRATA = ("small", "large")
MIX = np.outer([0.4, 0.6], [0.5, 0.5])
STUDIES = ("mortality_studies", "tag_loss_studies", "spawning_studies")
NAMES = {
    "river": "Simulated River",
    "lower_site": "lower",
    "lower_site_name": "the lower fishwheel",
    "upper_site": "upper",
    "upper_site_name": "the upper fishwheel",
}
WHEEL_HARVEST, SPORT_HARVEST, CATCH_CV = 0.005, 0.01, 0.1
NET_SELECTION = 1.5  # a tag snags in nets, which the design allows for
MONITORED, MEASURED, GENOTYPED = 0.25, 200, 250  # a share of the catch, then numbers of fish
REINSPECTED = 4000  # at most, at each site


def _share(name: str, default: float, label: str, description: str, most: float = 0.6) -> Option:
    return Option(name, "number", default, label, description, bounds=(0, most))


SETTINGS = (
    Option("run", "whole", 20_000, "Run", "Fish that reach the lower site in a typical year.", bounds=(100, 10**8)),
    _share("lower_tagging", 0.04, "Tagged at the lower site", "A fish's chance of a tag at the lower site."),
    _share("upper_tagging", 0.06, "Tagged at the upper site", "An untagged fish's chance of one at the upper site."),
    _share("fishway", 0.1, "Inspected at the fishway", "The share of the fish upriver seen at the first site.", 0.95),
    _share("weir", 0.03, "Inspected at the weir", "The share of the rest seen at the second, all late fish.", 0.45),
    _share("mortality", 0.07, "Mortality", "The typical share of tagged fish that die or drop back."),
    _share("tag_loss", 0.05, "Tag loss", "The typical share of tags that are shed, which leaves a secondary mark."),
    _share("spawning", 0.1, "Spawning", "The typical share of fish that spawn between the sites."),
    _share("harvest", 0.06, "Harvest", "The typical share of fish that the domestic fishery takes."),
    _share("variation", 0.3, "Yearly variation", "The SD between years of the logit of each of those four rates.", 2),
    Option("studies", "whole", 5, "Years of studies", "Other years in which the rates were studied.", bounds=(1, 50)),
    Option("radio_tags", "whole", 200, "Radio tags", "Fish in each study of mortality.", bounds=(1, 100_000)),
    Option("own_radio_study", "flag", False, "Radio tags this year", "Mortality is studied in the season itself too."),
    _share(
        "length_selection",
        0.0,
        "Selection by length",
        "Small fish are tagged and inspected this much more, and large ones less. It breaks the unstratified design.",
        0.9,
    ),
    _share(
        "unequal_capture",
        0.0,
        "Unequal capture",
        "Breaks an assumption: early fish are tagged and inspected this much more, and late ones less.",
        0.9,
    ),
    _share("unreported_loss", 0.0, "Unreported tag loss", "Breaks an assumption: tags shed with no mark left.", 0.9),
)


def _this_year(rng: np.random.Generator, typical: float, sd: float) -> float:
    odds = typical / (1 - typical) * rng.lognormal(0, sd)
    return float(odds / (1 + odds))


class Migration:
    """One year's fish. `fish` holds those still swimming: its first row the untagged, its second the tagged."""

    def __init__(self, rng: np.random.Generator, settings: Mapping[str, Any]) -> None:
        self.rng, self.settings = rng, settings
        self.rates = {
            name: _this_year(rng, settings[name], settings["variation"])
            for name in ("mortality", "tag_loss", "spawning", "harvest")
        }
        by_length, by_timing = (1 + settings[n] * np.array([1, -1]) for n in ("length_selection", "unequal_capture"))
        self.catchability = np.outer(by_length, by_timing)
        self.run_lower = round(settings["run"] * rng.lognormal(0, 0.3))
        arriving = rng.multinomial(self.run_lower, MIX.ravel()).reshape(MIX.shape)
        self.fish = np.array([arriving, 0 * arriving])
        self.killed, self.tags = 0, {}

        self.lower_catch = self._take(WHEEL_HARVEST)
        self.tags["lower"] = self._tag(settings["lower_tagging"])
        self.spawned = self._take(self.rates["spawning"])
        self.domestic = self._take(self.rates["harvest"] * np.array([1, NET_SELECTION])[:, None, None])
        self.sport = self._take(SPORT_HARVEST)
        self.run_upper = int(self.fish.sum())
        self.upper_catch = self._take(WHEEL_HARVEST)
        self.tags["upper"] = self._tag(settings["upper_tagging"])

        # From here on there is a third row: fish that shed their tag and carry the secondary mark.
        self.shed = rng.binomial(self.fish[1], self.rates["tag_loss"])
        unnoticed = rng.binomial(self.fish[1] - self.shed, settings["unreported_loss"])
        self.passing = np.array([self.fish[0] + unnoticed, self.fish[1] - self.shed - unnoticed, self.shed])
        self.fish = self.passing
        self.seen = {
            "Fishway": self._take(settings["fishway"] * self.catchability),
            "Weir": self._take(settings["weir"] * np.outer(by_length, [0, 2])),
        }

    def _take(self, chance: Any) -> np.ndarray:
        taken = self.rng.binomial(self.fish, np.minimum(chance, 1))
        self.fish = self.fish - taken
        return taken

    def _tag(self, typical: float) -> np.ndarray:
        chance = _this_year(self.rng, typical, 0.2) * self.catchability
        tagged = self.rng.binomial(self.fish[0], np.minimum(chance, 1))
        dead = self.rng.binomial(tagged, self.rates["mortality"])
        self.fish, self.killed = self.fish + np.array([-tagged, tagged - dead]), self.killed + int(dead.sum())
        return tagged

    def truth(self) -> dict[str, float]:
        tags, fish = self.passing[1].sum(axis=1), self.passing.sum(axis=(0, 2))
        found = {
            "run_upper": self.run_upper,
            "run_lower": self.run_lower,
            "net_tags": tags.sum(),
            "tags_mortality": self.killed,
            "tags_lost": self.shed.sum(),
            "tags_spawned": self.spawned[1].sum(),
            "tags_domestic_harvest": self.domestic[1].sum(),
            "p_mortality": self.rates["mortality"],
            "p_tag_loss": self.rates["tag_loss"],
            "p_spawn": self.rates["spawning"],
            "marked_fraction": tags.sum() / max(fish.sum(), 1),
        }
        for label, tagged, total in zip(STRATA, tags, fish, strict=True):
            found |= {f"run_upper[{label}]": total, f"marked_fraction[{label}]": tagged / max(total, 1)}
        return {name: float(value) for name, value in found.items()}

    def counts(self) -> Rows:
        """What the crews wrote down of the tagging, the fisheries and the recoveries."""
        catch, catch_se = self._surveyed(self.domestic.sum())
        sport, sport_se = self._surveyed(self.sport.sum())
        caught_tags, monitored = self.domestic[1].sum(axis=1), int(MONITORED * self.domestic.sum())
        measured = self.rng.multivariate_hypergeometric(caught_tags, min(caught_tags.sum() // 2, MEASURED))
        reach = {
            "reach": "all",
            "catch": catch,
            "catch_se": catch_se,
            "monitored": monitored,
            "monitored_tags": self._sampled(caught_tags.sum(), self.domestic[0].sum(), monitored),
            "prior_a": 1,
            "prior_b": round(1 / max(self.settings["lower_tagging"], 0.001)),
        }
        harvest = (
            ("lower", "fishwheel", self.lower_catch.sum(), 0),
            ("between", "domestic", catch, catch_se),
            ("between", "sport", sport, sport_se),
            ("upper", "fishwheel", self.upper_catch.sum(), 0),
        )
        return {
            "releases": [
                row
                for site, tags in self.tags.items()
                if site == "lower" or self.settings["upper_tagging"]
                for row in _by_stratum({"site": site}, tags=tags)
            ],
            "recoveries": [
                row
                for site, seen in self.seen.items()
                if site == "Fishway" or self.settings["weir"]
                for row in _by_stratum({"site": site}, inspected=seen.sum(axis=0), tagged=seen[1])
            ],
            "domestic_harvest": [reach],
            "harvest_strata": [{"stratum": label, "tags": n} for label, n in zip(STRATA, measured, strict=True)],
            "tag_removals": [
                row | {"se": 0}
                for cause, taken in (("sport fishery", self.sport), ("upper fishwheel", self.upper_catch))
                for row in _by_stratum({"cause": cause}, tags=taken[1])
            ],
            "harvest": [dict(zip(("where", "fishery", "fish", "se"), row, strict=True)) for row in harvest],
        }

    def studies(self, year: int) -> Rows:
        """This year's study of each rate that the river has."""
        rows: Rows = {table: [] for table in STUDIES}
        if self.settings["mortality"]:
            released = self.settings["radio_tags"]
            lost = self.rng.binomial(released, self.rates["mortality"])
            rows["mortality_studies"].append({"study": str(year), "released": released, "lost": lost})
        for site, seen in self.seen.items():
            never, tagged, shed = seen.sum(axis=(1, 2))
            if self.settings["tag_loss"] and tagged and never:
                again = min((never + shed + 1) // 2, REINSPECTED)
                counted = {"site": site, "untagged": never + shed, "tagged": tagged, "reinspected": again}
                rows["tag_loss_studies"].append(counted | {"lost": self._sampled(shed, never, again)})
        if self.settings["spawning"]:
            share = np.clip(self.rng.binomial(GENOTYPED, self.rates["spawning"]), 0.5, GENOTYPED - 0.5) / GENOTYPED
            se = np.sqrt(share * (1 - share) / GENOTYPED)
            rows["spawning_studies"].append({"proportion": round(share, 4), "se": round(se, 4)})
        return rows

    def _surveyed(self, catch: int) -> tuple[int, int]:
        estimate = max(round(self.rng.normal(catch, CATCH_CV * catch)), 0)
        return estimate, round(CATCH_CV * estimate)

    def _sampled(self, some: int, others: int, size: int) -> int:
        return int(self.rng.hypergeometric(some, others, size)) if size else 0


def _by_stratum(names: dict[str, str], **counts: np.ndarray) -> list[dict[str, Any]]:
    """The total, and then a row for each length."""
    parts = {"": slice(None), STRATA[0]: slice(0, 1), STRATA[1]: slice(1, 2)}
    return [names | {"stratum": s} | {name: n[at].sum() for name, n in counts.items()} for s, at in parts.items()]


def as_tables(species: str, years: Mapping[int, Rows]) -> dict[str, pd.DataFrame]:
    rows: Rows = {"study": [{"setting": name, "value": value} for name, value in NAMES.items()]}
    for year, tables in years.items():
        for table, each in tables.items():
            rows.setdefault(table, []).extend({"species": species, "year": year} | row for row in each)
    return {table: pd.DataFrame(each) for table, each in rows.items() if each}


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    migration = Migration(rng, settings)
    years = {year: migration.counts() | migration.studies(year)}
    if not settings["own_radio_study"]:
        del years[year]["mortality_studies"]
    # A study of several seasons keeps its last one's studies. Dated later, none can pass for an earlier season's own.
    for later in range(year + 1, year + 1 + settings["studies"]):
        years[later] = Migration(rng, settings).studies(later)
    return Simulated(as_tables(species, years), migration.truth())


MOSTLY_COUNTED = {
    "run": 350_000,
    "lower_tagging": 0.025,
    "upper_tagging": 0,
    "fishway": 0.7,
    "mortality": 0.12,
    "tag_loss": 0.08,
    "spawning": 0,
    "harvest": 0.03,
}
CASES = {
    "70% of the run counted": MOSTLY_COUNTED,
    "early fish tagged and seen 40% more, late fish 40% less": {"unequal_capture": 0.4},
    "10% unreported tag loss": {"unreported_loss": 0.1},
}


def river(length_selection: float, cases: Mapping[str, Mapping[str, Any]]) -> Simulator:
    """With a design's own default for the selection by length, and its cases."""
    settings = (replace(s, default=length_selection) if s.name == "length_selection" else s for s in SETTINGS)
    return Simulator("chinook", tuple(settings), simulate, cases)
