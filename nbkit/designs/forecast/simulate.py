"""Past seasons, and one more that is kept back as the truth: Chinook by brood, or coho through nets day by day."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from nbkit.model import Option, Simulated, Simulator
from nbkit.stats.summary import Array

SETTINGS = (
    Option(
        "model",
        "choice",
        None,
        "Model",
        "The forecast to test. By default catch for coho, and inseason for any other species.",
        choices=("catch", "inseason", "sibling"),
    ),
    Option("years", "whole", 17, "Past years", "The seasons before the one to forecast.", bounds=(7, 60)),
    Option("run", "whole", None, "Run", "The typical run: 38,000 by brood, or 50,000 by day.", bounds=(5000, 10**7)),
    Option("change", "number", 0.0, "Surprise", "A change in the last run that nothing foretells.", bounds=(-0.9, 3)),
)

# Local stocks: their share, its trend in log odds a decade, and the share that is clipped.
STOCKS = {
    "Chilliwack": (0.32, 0.3, 0.8),
    "Lillooet": (0.245, 0.3, 0),
    "Nicomen": (0.08, 0, 0.7),
    "Other": (0.355, 0, 0.62),
}
PASSING, PASSING_CLIPPED = "Interior Fraser", 0.2
DAYS = np.arange(245, 306)  # of the year, on which the test fisheries run
TEST_FISHERIES = {"Upper gillnet": (1, 0.005), "Lower gillnet": (2, 0.003)}  # days between openings, catchability
WINDOW, BOAT_DAYS = np.arange(254, 296), 15
DEPTHS = {"": (0.5, 0.33, 0.17), "bycatch_": (0.07, 0.34, 0.59)}  # of the fish, in each third of the net
PANELS = ("top", "middle", "bottom")


def _broods(rng: np.random.Generator, year: int, settings: Mapping[str, Any], model: str) -> Simulated:
    years = np.arange(year - settings["years"], year + 1)

    def vary(sd: float) -> Array:
        return rng.lognormal(0, sd, len(years))

    # Each year a new brood reaches two years at sea. Of those that stay, some die and some mature.
    at_sea, returns = np.zeros(2), []
    for _ in range(len(years) + 2):
        ocean = rng.lognormal(0, 0.1)
        young = (settings["run"] or 38_000) * 2 * rng.lognormal(0, 0.35)
        alive = np.array([young, *(at_sea * ocean * rng.lognormal(np.log(0.7), 0.08, 2))]).round()
        mature = rng.binomial(alive.astype(int), [0.1 * rng.lognormal(0, 0.12), 0.52 * rng.lognormal(0, 0.08), 1])
        at_sea = (alive - mature)[:2]
        returns.append(mature)
    by_age = pd.DataFrame(returns[2:], pd.Index(years, name="year"), pd.Index(["1.2", "1.3", "1.4"], name="age"))
    large = (by_age["1.3"] + by_age["1.4"]).to_numpy()

    weeks = np.arange(19, 30)
    passed = special.ndtr((weeks + 0.5 - rng.normal(23.5, 0.4, (len(years), 1))) / 2.2)
    caught = rng.poisson(np.diff(passed, prepend=0) * (0.018 * large * vary(0.12))[:, None])
    rates = pd.DataFrame((caught / 8).cumsum(axis=1), by_age.index, pd.Index(weeks, name="week"))
    rows = rates.stack().rename("cumulative_rate").reset_index()
    tables = {
        "runs_by_age": by_age.iloc[:-1].stack().rename("run").reset_index(),
        "weekly_catch_rates": rows[(rows["year"] < year) | (rows["week"] <= 24)],
        "final_runs": pd.DataFrame({"year": years[:-1], "run": large[:-1]}),
    }
    return Simulated(
        tables, {"forecast": large[-1] * (1 + settings["change"])}, {"model": model} if settings["model"] else {}
    )


class _Season:
    """One year of coho. `passage` is the fish that reach the nets on each day, a row for each stock."""

    def __init__(self, rng: np.random.Generator, year: int, decades: float, run: float) -> None:
        self.rng, self.year = rng, year
        self.peak = 274 - 1.5 * decades + rng.normal(0, 3.5)
        edges = np.append(DAYS, DAYS[-1] + 1) - 0.5
        arriving = np.diff(special.expit((edges - self.peak) / (8 * rng.lognormal(0, 0.08))))
        through = special.expit(rng.normal(-2.3, 0.25) + rng.normal(-1.3, 0.15) * (DAYS - 274) / 14)
        share, trend, _ = np.array(list(STOCKS.values())).T
        self.shares = special.softmax(np.log(share) + trend * decades + rng.normal(0, 0.2, len(share)))
        self.passage = run * arriving * np.vstack([np.outer(self.shares, 1 - through), through]) / 0.86
        clipped = np.array([*(each[2] for each in STOCKS.values()), PASSING_CLIPPED])
        self.clipped = special.expit(special.logit(clipped) + rng.normal(0, 0.42, len(clipped)))
        self.dates = pd.Timestamp(year, 1, 1) + pd.to_timedelta(DAYS - 1, unit="D")

    def conditions(self) -> Array:
        """How well a net fishes each day. Tides and flows last, so one day is like the next."""
        noise = self.rng.normal(0, 0.45, len(DAYS))
        for day in range(1, len(DAYS)):
            noise[day] = 0.5 * noise[day - 1] + np.sqrt(0.75) * noise[day]
        return np.exp(noise)

    def tangle_net(self) -> Array:
        """Its catchability in a boat-day, which falls as chum crowd the net."""
        return 0.024 * np.exp(-0.15 * (DAYS - 274) / 14) * self.conditions()

    def rows(self, days: Any = slice(None), **columns: Any) -> pd.DataFrame:
        return pd.DataFrame({"year": self.year, "date": self.dates.strftime("%Y-%m-%d"), **columns}).iloc[days]


def _pick_minutes(fish: Array, day: Array | float) -> Array:
    return np.exp(1.2 + 0.27 * np.sqrt(fish) + day)


def _net_study(season: _Season) -> tuple[pd.DataFrame, dict[str, float]]:
    """Eight sets a day at full depth. The truth comes from fishing each week again many times at each depth."""
    rng, days = season.rng, np.arange(10, 59)
    coho = (season.passage.sum(axis=0) * season.tangle_net())[days] / 8
    chum = 22 * np.exp(-0.5 * ((DAYS[days] - 292) / 12) ** 2) + 1
    crew = rng.normal(0, 0.1, (len(days), 1))

    def fish(sets: int) -> np.ndarray:
        """By kind, third of the net, day and set."""
        means = zip((coho, chum), DEPTHS.values(), strict=True)
        return rng.poisson([np.outer(shares, mean)[..., None] for mean, shares in means], (2, 3, len(days), sets))

    caught = fish(8)
    picks = _pick_minutes(caught.sum(axis=(0, 1)), crew + rng.normal(0, 0.2, (len(days), 8)))
    counts = {
        kind + panel: each[at].ravel()
        for kind, each in zip(DEPTHS, caught, strict=True)
        for at, panel in enumerate(PANELS)
    }
    rows = season.rows(np.repeat(days, 8)).assign(fishing_minutes=12, pick_minutes=picks.ravel().round(1), **counts)

    many, weeks = fish(400), season.dates[days].to_period("W").astype(str)
    totals = []
    for thirds in 3, 2, 1:
        kept = many[:, :thirds].sum(axis=1)
        minutes = 12 + _pick_minutes(kept.sum(axis=0), crew + 0.02).mean(axis=1)
        totals.append(pd.DataFrame([*kept.mean(axis=2), minutes]).T.groupby(weeks.to_numpy()).sum().to_numpy())
    full, *shallower = ((each[:, :2] * totals[0][:, 2:] / each[:, 2:]).sum(axis=0) for each in totals)
    truth = {
        f"relative_{kind}[{depth}]": each[at] / full[at]
        for depth, each in zip(("top and middle", "top"), shallower, strict=True)
        for at, kind in enumerate(("catch", "bycatch"))
    }
    return rows, truth


def _nets(rng: np.random.Generator, year: int, settings: Mapping[str, Any]) -> Simulated:
    def season(at: int, change: float = 0) -> _Season:
        decades = (at - year) / 10
        return _Season(
            rng, at, decades, (settings["run"] or 50_000) * (1 + change) * rng.lognormal(-0.1 * decades, 0.4)
        )

    past = [season(at) for at in range(year - settings["years"], year)]
    parts: dict[str, list[pd.DataFrame]] = {
        "test_catches": [],
        "passing_samples": [],
        "stock_samples": [],
        "clip_rates": [],
    }
    stocks = [*STOCKS, PASSING]
    for at, each in enumerate(past):
        for fishery, (every, catchability) in TEST_FISHERIES.items():
            catch = rng.poisson(2 * catchability * each.passage.sum(axis=0) * each.conditions())
            parts["test_catches"].append(each.rows(slice(None, None, every), fishery=fishery, catch=catch, effort=2))
        if at % 4 == 0:
            passing = rng.binomial(30, each.passage[-1] / each.passage.sum(axis=0))
            parts["passing_samples"].append(each.rows(slice(None, None, 3), stock=PASSING, sampled=30, passing=passing))
        if at % 2 == 0:
            fish = rng.multinomial(400, each.shares)
            parts["stock_samples"].append(pd.DataFrame({"year": each.year, "stock": list(STOCKS), "fish": fish}))
        clips = pd.DataFrame(
            {"year": each.year, "stock": stocks, "inspected": 500, "clipped": rng.binomial(500, each.clipped)}
        )
        parts["clip_rates"].append(clips[each.clipped > 0])
    tables = {name: pd.concat(rows) for name, rows in parts.items()}

    trial = past[-1]
    nets = trial.tangle_net(), TEST_FISHERIES["Upper gillnet"][1] * trial.conditions()
    tangle, gill = ((rng.poisson(2 * net * trial.passage.sum(axis=0)))[3:59].reshape(8, 7).sum(axis=1) for net in nets)
    tables["net_ratios"] = trial.rows(slice(6, 59, 7)).assign(ratio=((tangle + 0.5) / (gill + 0.5)).round(2))
    tables["net_sets"], truth = _net_study(trial)

    now = season(year, settings["change"])
    effort = np.isin(DAYS, WINDOW) * BOAT_DAYS / len(WINDOW)
    caught = rng.poisson(now.passage @ (effort * now.tangle_net()))
    truth |= {"forecast": caught.sum(), "local_catch": caught[:-1].sum(), "peak_day": now.peak}
    truth |= {f"forecast[{stock}]": fish for stock, fish in zip(stocks, caught, strict=True)}
    truth["clipped[Chilliwack]"] = rng.binomial(caught[0], now.clipped[0])
    start = f"{now.dates[WINDOW[0] - DAYS[0]]:%m-%d}"
    return Simulated(tables, truth, {"effort": BOAT_DAYS, "window": len(WINDOW) // 7, "start": start})


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    model = settings["model"] or ("catch" if species == "coho" else "inseason")
    made = _nets(rng, year, settings) if model == "catch" else _broods(rng, year, settings, model)
    tables = {
        name: rows.assign(species=species)[["species", *rows]].reset_index(drop=True)
        for name, rows in made.tables.items()
    }
    return Simulated(tables, {name: float(value) for name, value in made.truth.items()}, made.options)


SIMULATOR = Simulator(
    "chinook", SETTINGS, simulate, {"siblings": {"model": "sibling"}, "catch": {"model": "catch", "years": 12}}
)
