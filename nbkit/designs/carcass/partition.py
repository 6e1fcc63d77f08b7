"""The split of abundance by run, origin and age, from the draws of partition_model.py."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.designs.carcass.data import Data
from nbkit.designs.carcass.partition_model import contrasts, sums_from_middle
from nbkit.designs.carcass.samples import HATCHERY, TRAITS, Stocks
from nbkit.model.quantity import entry_name
from nbkit.stats.summary import Array

HATCHERY_AND_WILD = np.array([0.5, -0.5])  # turns the logit of the hatchery share into a logit for each origin


def shares(data: Data, posterior: Mapping[str, Array], draws: int) -> dict[str, Array]:
    """Each trait's shares, by draw, survey, group and class. Origin has an axis of runs before its class."""
    by_trait = {}
    for name, trait in data.traits.items():
        if name == "origin":
            by_trait[name] = special.softmax(_origin_logits(data, posterior, draws), axis=-1)
            continue
        classes = len(trait.classes)
        logits = _class_logits(data, name, posterior, draws) if classes > 1 else np.zeros(1)
        by_trait[name] = np.broadcast_to(special.softmax(logits, axis=-1), (draws, *data.maidens.shape, classes))
    return by_trait


def _class_logits(data: Data, name: str, posterior: Mapping[str, Array], draws: int) -> Array:
    start = posterior[f"{name}_start"][:, None]
    walk = sums_from_middle(len(data.dates)) @ posterior[name] * posterior[f"{name}_step"][:, None, None]
    return (start + walk.reshape(draws, -1, *start.shape[2:])) @ contrasts(len(data.traits[name].classes))


def _origin_logits(data: Data, posterior: Mapping[str, Array], draws: int) -> Array:
    differences = np.zeros((draws, 1))
    if data.has_origin_by_run:
        differences = posterior["origin_by_run"] @ contrasts(len(data.traits["run"].classes))
    by_run = posterior["origin"][..., None] + differences[:, None, None]
    return by_run[..., None] * HATCHERY_AND_WILD


def label_chances(data: Data, stocks: Stocks, posterior: Mapping[str, Array]) -> Array:
    """The chance that a carcass is given each label of run, by draw, survey, label, run and origin."""
    allows = stocks.allows[None, None, :, :, None]
    if not data.told_by_tags:
        return allows
    effort = posterior["telling_by_survey"][:, None] * posterior["telling_effort"]
    log_odds = stocks.narrower @ (posterior["telling"][:, None] + effort[..., None, None])
    odds = allows * np.exp(log_odds).reshape(*effort.shape, *stocks.allows.shape, -1)
    return odds / odds.sum(axis=2, keepdims=True)


def log_likelihood(data: Data, name: str, shares: Mapping[str, Array], posterior: Mapping[str, Array]) -> Array:
    """The log likelihood in each draw, up to a constant, of the samples of age, or of run and origin together."""
    stocks = data.stocks
    if name == "age" or stocks is None:
        trait = data.traits[name]
        return special.xlogy(trait.counts, shares[name] @ trait.allows.T).sum(axis=(1, 2, 3))
    by_stock = shares["run"][:, :, :1, :, None] if "run" in data.varying_traits else 1
    by_stock = by_stock * shares.get("origin", 1)
    chances = np.einsum("...gro,...lro->...glo", by_stock, label_chances(data, stocks, posterior))
    terms = special.xlogy(stocks.counts, chances).sum(axis=4) + special.xlogy(stocks.of_no_origin, chances.sum(axis=4))
    return terms.sum(axis=(1, 2, 3))


class Cell(NamedTuple):
    """An entry of the quantity `composition`. A trait that was not sampled, or that is summed over, is blank."""

    run: str
    origin: str
    age: str = ""

    @property
    def stock(self) -> str:
        """Such as `tule, wild`."""
        return ", ".join(word for word in (self.run, self.origin) if word)

    @property
    def quantity(self) -> str:
        """Such as `composition[tule, wild, age 3]`."""
        return entry_name("composition", f"{self.stock}, age {self.age}" if self.age else self.stock)


def cells(data: Data) -> dict[Cell, tuple[int, ...]]:
    """The cells of the report's Tables 2 to 4: run by origin, and then each of those by age.

    Each comes with its position along the axes of run and origin, and of age if it has one.
    """
    runs, origins, ages = (_classes(data, name) for name in TRAITS)
    stocks = {}
    for run_at, run in enumerate(runs or [""]):
        for origin_at, origin in enumerate(origins or [""]):
            stocks[Cell(run, origin)] = (run_at, origin_at)

    positions: dict[Cell, tuple[int, ...]] = {}
    if runs and origins:
        positions.update(stocks)
    if runs or origins:
        for stock, position in stocks.items():
            for age_at, age in enumerate(ages):
                positions[stock._replace(age=age)] = (*position, age_at)
    return positions


def _classes(data: Data, name: str) -> list[str]:
    return data.traits[name].classes if name in data.traits else []


def split(data: Data, weights: Array, shares: Mapping[str, Array], rng: np.random.Generator) -> dict[str, Array]:
    """The draws of every quantity that is split by run, origin or age.

    `weights` are the carcasses that the samples of each survey and group stand for.
    """
    fish, expected = _deal(weights, shares, rng)
    samples = {}
    for axis, name in enumerate(TRAITS, start=1):
        by_class = np.moveaxis(fish, axis, 0)
        for at, label in enumerate(_classes(data, name)):
            entry = f"age {label}" if name == "age" else label
            samples[entry_name(f"abundance_of_{name}", entry)] = by_class[at].sum(axis=(1, 2))

    if "origin" in data.traits:
        # A trace of the expected fish, so that a run with none in some draw still has a share.
        by_run_and_origin = (fish + 1e-9 * expected).sum(axis=3)
        samples["hatchery_share"] = by_run_and_origin[..., HATCHERY].sum(axis=1) / by_run_and_origin.sum(axis=(1, 2))
        for at, run in enumerate(_classes(data, "run")):
            by_origin = by_run_and_origin[:, at]
            samples[entry_name("hatchery_share", run)] = by_origin[:, HATCHERY] / by_origin.sum(axis=1).clip(1e-300)

    by_cell = np.moveaxis(fish, 0, -1)  # run, origin, age and then draw
    for cell, position in cells(data).items():
        samples[cell.quantity] = by_cell[position] if cell.age else by_cell[position].sum(axis=0)
    return samples


def _deal(weights: Array, shares: Mapping[str, Array], rng: np.random.Generator) -> tuple[Array, Array]:
    """Whole carcasses dealt among the classes, and the numbers expected. Both are by draw, run, origin and age."""
    draws, surveys, groups = weights.shape
    one_class = np.ones((draws, surveys, groups, 1))  # for a trait that was not sampled
    run = shares.get("run", one_class)
    origin = shares.get("origin", one_class[..., None])
    age = shares.get("age", one_class)

    by_run = weights[..., None] * run
    by_stock = (by_run[..., None] * origin).reshape(draws, surveys * groups, -1)
    # This product sums over surveys and groups. Within one of each, age does not depend on run or origin.
    expected = by_stock.transpose(0, 2, 1) @ age.reshape(draws, surveys * groups, -1)
    chances = expected.reshape(draws, -1) / expected.sum(axis=(1, 2))[:, None]
    abundance = weights.sum(axis=(1, 2)).round().astype(np.int64)
    fish = rng.multinomial(abundance, chances).astype(float)
    shape = (draws, run.shape[-1], origin.shape[-1], -1)
    return fish.reshape(shape), expected.reshape(shape)
