"""The exact draws against a Metropolis sampler that shares no code with them.

It uses the source's likelihoods, with a prior of 1 / count on each count of tags, and makes no use of conjugacy.
"""

import numpy as np
import pandas as pd
import pytest
from helpers import study
from scipy import special, stats

import nbkit

CHAINS = 3000

# One fishery of two strata, with fish of two ages.
CATCH = [9000, 4000]
GENOTYPED = [120, 60]
ASSIGNED = [50, 12]
READ_AS_3 = [12, 6]
READ_AS_4 = [30, 4]


def small_study():
    tables = {
        "catch": {"fishery": "troll", "stratum": [0, 1], "catch": CATCH, "genotyped": GENOTYPED, "assigned": ASSIGNED},
        "catch_ages": {"fishery": "troll", "stratum": [0, 1, 0, 1], "age": [3, 3, 4, 4], "fish": READ_AS_3 + READ_AS_4},
        "indicator": {
            "stratum": ["both"],
            "marked": 80,
            "recaptured": 30,
            "clipped": 100,
            "unclipped": 60,
            "clip_unknown": 40,
            "decoding_rate": 0.9,
        },
        "escapement_tags": {"stratum": "both", "age": [3, 4], "tags": [25, 60]},
        "fishery_tags": {"fishery": "troll", "age": [3, 4], "tags": [6, 15], "sampling_rate": 0.3},
    }
    frames = {name: pd.DataFrame(columns).assign(species="chinook", year=2009) for name, columns in tables.items()}
    ageing = {"read_age": [3, 3, 4, 4], "true_age": [3, 4, 3, 4], "fish": [19, 3, 2, 39], "prior_fish": 1}
    return study(ageing=ageing, **frames)


def metropolis(rng, log_density, start, steps, whole=False):
    """The last state of many independent chains, with a row for each variable. `whole` marks those that are counts."""
    state = np.tile(np.array(start, float)[:, None], CHAINS)
    whole = np.broadcast_to(whole, len(state))
    current = log_density(*state)
    for _ in range(150):
        for variable, step in enumerate(steps):
            jump = rng.normal(0, step, CHAINS)
            proposal = state.copy()
            proposal[variable] += np.round(jump) if whole[variable] else jump
            with np.errstate(all="ignore"):
                proposed = log_density(*proposal)
            accepted = np.log(rng.random(CHAINS)) < proposed - current
            state[:, accepted] = proposal[:, accepted]
            current[accepted] = proposed[accepted]
    return state


def log_binomial(successes, failures, chance):
    return successes * np.log(chance) + failures * np.log(1 - chance)


def log_tags(present, found, chance):
    ways = special.gammaln(present) - special.gammaln(present - found + 1)
    return np.where(present >= found, ways + log_binomial(found, present - found, chance), -np.inf)


def draw_share(rng, successes, failures):
    return metropolis(rng, lambda share: log_binomial(successes, failures, share), start=[0.5], steps=[0.15])[0]


def draw_catch(rng):
    """The aggregate's catch of ages 3 and 4."""
    by_stratum = []
    for catch, genotyped, assigned in zip(CATCH, GENOTYPED, ASSIGNED, strict=True):
        by_stratum.append(catch * draw_share(rng, assigned, genotyped - assigned))
    read_as_3 = 0
    for fish, threes, fours in zip(by_stratum, READ_AS_3, READ_AS_4, strict=True):
        read_as_3 += fish * draw_share(rng, threes, fours)
    total = sum(by_stratum)
    truly_3 = read_as_3 * draw_share(rng, 19, 3) + (total - read_as_3) * draw_share(rng, 2, 39)
    return rng.poisson([truly_3, total - truly_3])


def log_fishery(tags_3, tags_4):
    return log_tags(tags_3, 6, 0.3) + log_tags(tags_4, 15, 0.3)


def log_spawning_grounds(recovered, judged, tags_3, tags_4):
    chance_found = recovered * judged * 0.9
    rates = log_binomial(30, 50, recovered) + log_binomial(160, 40, judged)
    return rates + log_tags(tags_3, 25, chance_found) + log_tags(tags_4, 60, chance_found)


def test_draws_agree_with_an_independent_metropolis_fit():
    rng = np.random.default_rng(3)
    caught = draw_catch(rng)
    catch_tags = metropolis(rng, log_fishery, start=[20, 50], steps=[12, 20], whole=True)
    grounds = metropolis(
        rng,
        log_spawning_grounds,
        start=[0.375, 0.8, 93, 222],
        steps=[0.06, 0.05, 35, 50],
        whole=[False, False, True, True],
    )
    spawner_tags = grounds[2:]
    by_age = caught * spawner_tags / catch_tags
    expected = {
        "escapement": caught.sum(axis=0) * spawner_tags.sum(axis=0) / catch_tags.sum(axis=0),
        "escapement[age 3]": by_age[0],
        "escapement[age 4]": by_age[1],
        "escapement_summed": by_age.sum(axis=0),
        "aggregate_catch[troll]": caught.sum(axis=0),
    }

    fit = nbkit.fit(small_study(), "gsi_cwt", options={"tag_chance": False, "stratum_priors": "each"})
    for name, draws in expected.items():
        assert stats.ks_2samp(fit.samples[name], draws).pvalue > 0.001, name
        assert np.log(fit.samples[name]).std() == pytest.approx(np.log(draws).std(), rel=0.04)
