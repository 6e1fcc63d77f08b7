"""One year's fish, followed up the river.

Each fish meets one fate after another, so a tag can be lost only once. The true run at a site is every fish
that reaches it alive, among them those that tagging there goes on to kill.

Fish are counted in arrays with three axes: their mark, their length (small, large) and their timing (early, late).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nbkit.model.quantity import entry_name

UNTAGGED, TAGGED, SHED = 0, 1, 2  # along the first axis; a fish that has shed its tag keeps a secondary mark
LENGTHS = ("small", "large")
MIX = np.outer([0.4, 0.6], [0.5, 0.5])  # the shares of the run, by length and timing

WHEEL_HARVEST = 0.005  # the share of fish that are kept at each fishwheel
SPORT_HARVEST = 0.01
NET_SELECTION = 1.5  # a tag snags in nets, which the design allows for
RUN_VARIATION = 0.3  # the SD between years of the log of the run
TAGGING_VARIATION = 0.2  # the SD between years of the logit of the chance of a tag


def by_length(fish: np.ndarray) -> np.ndarray:
    """The number of fish of each length, from an array by length and timing."""
    return fish.sum(axis=1)


def _more_and_less(selection: float) -> np.ndarray:
    """The relative chances of capture of two kinds of fish."""
    return np.array([1 + selection, 1 - selection])


class Migration:
    """What became of one year's fish. Making one takes them up the river."""

    def __init__(self, rng: np.random.Generator, settings: Mapping[str, Any]) -> None:
        self.rng = rng
        self.settings = settings
        self.rates = {}
        for name in "mortality", "tag_loss", "spawning", "harvest":
            self.rates[name] = self._this_years_share(settings[name], sd=settings["variation"])
        length_selection = _more_and_less(settings["length_selection"])
        self.catchability = np.outer(length_selection, _more_and_less(settings["unequal_capture"]))
        self.tags: dict[str, np.ndarray] = {}  # applied, by site
        self.killed = 0  # by tagging

        # At the lower site.
        self.run_lower = round(settings["run"] * rng.lognormal(0, RUN_VARIATION))
        arriving = rng.multinomial(self.run_lower, MIX.ravel()).reshape(MIX.shape)
        self.swimming = np.array([arriving, np.zeros_like(arriving)])  # untagged, and none yet tagged
        self.lower_catch = self._take(WHEEL_HARVEST)
        self.tags["lower"] = self._tag(settings["lower_tagging"])

        # Between the sites.
        self.spawned = self._take(self.rates["spawning"])
        chance_in_nets = self.rates["harvest"] * np.array([1, NET_SELECTION])  # of untagged and tagged fish
        self.domestic = self._take(chance_in_nets[:, None, None])
        self.sport = self._take(SPORT_HARVEST)

        # At the upper site.
        self.run_upper = int(self.swimming.sum())
        self.upper_catch = self._take(WHEEL_HARVEST)
        self.tags["upper"] = self._tag(settings["upper_tagging"])

        # Upriver.
        self._shed_tags()
        self.upriver = self.swimming
        late_fish_only = np.outer(length_selection, [0, 2])
        self.inspected = {
            "Fishway": self._take(settings["fishway"] * self.catchability),
            "Weir": self._take(settings["weir"] * late_fish_only),
        }
        overlooked = rng.binomial(self.inspected["Weir"][TAGGED], settings["overlooked_at_weir"])
        self.inspected["Weir"][TAGGED] -= overlooked
        self.inspected["Weir"][UNTAGGED] += overlooked

    def _this_years_share(self, typical: float, sd: float) -> float:
        """A share whose logit is Normal around that of the typical one."""
        odds = typical / (1 - typical) * self.rng.lognormal(0, sd)
        return float(odds / (1 + odds))

    def _take(self, chance: float | np.ndarray) -> np.ndarray:
        """Take each swimming fish with this chance, and return those taken."""
        taken = self.rng.binomial(self.swimming, np.minimum(chance, 1))
        self.swimming = self.swimming - taken
        return taken

    def _tag(self, typical_chance: float) -> np.ndarray:
        """Tag some untagged fish, and return the tags applied. Those fish that it kills swim no further."""
        chance = self._this_years_share(typical_chance, sd=TAGGING_VARIATION) * self.catchability
        chance = chance * [1, 1 - self.settings["late_outage"]]
        applied = self.rng.binomial(self.swimming[UNTAGGED], np.minimum(chance, 1))
        dead = self.rng.binomial(applied, self.rates["mortality"])
        self.swimming = np.array([self.swimming[UNTAGGED] - applied, self.swimming[TAGGED] + applied - dead])
        self.killed += int(dead.sum())
        return applied

    def _shed_tags(self) -> None:
        """Add the row of fish that shed their tag. One that is left with no mark passes for untagged."""
        untagged, tagged = self.swimming
        shed = self.rng.binomial(tagged, self.rates["tag_loss"])
        unnoticed = self.rng.binomial(tagged - shed, self.settings["unreported_loss"])
        self.swimming = np.array([untagged + unnoticed, tagged - shed - unnoticed, shed])

    def truth(self) -> dict[str, float]:
        """The true value of each quantity."""
        tags = by_length(self.upriver[TAGGED])
        fish = by_length(self.upriver.sum(axis=0))
        truth = {
            "run_upper": self.run_upper,
            "run_lower": self.run_lower,
            "net_tags": tags.sum(),
            "tags_mortality": self.killed,
            "tags_lost": self.upriver[SHED].sum(),
            "tags_spawned": self.spawned[TAGGED].sum(),
            "tags_domestic_harvest": self.domestic[TAGGED].sum(),
            "p_mortality": self.rates["mortality"],
            "p_tag_loss": self.rates["tag_loss"],
            "p_spawn": self.rates["spawning"],
            "marked_fraction": tags.sum() / max(fish.sum(), 1),
        }
        for length, tagged, total in zip(LENGTHS, tags, fish, strict=True):
            truth[entry_name("run_upper", length)] = total
            truth[entry_name("marked_fraction", length)] = tagged / max(total, 1)
        return {name: float(value) for name, value in truth.items()}
