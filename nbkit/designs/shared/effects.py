"""How much each source of error moves an estimate, for a design's `effects`."""

from collections.abc import Mapping

import numpy as np

from nbkit.stats.summary import Array


def one_at_a_time(draws: Mapping[str, Array], sources: Mapping[str, str]) -> dict[str, dict[str, Array]]:
    """For each source, all the draws with only that source varying and every other held at its median.

    `sources` gives the words for each variable that is to be varied, and the result is keyed by those words.
    """
    medians = {name: np.full_like(values, np.median(values)) for name, values in draws.items()}
    return {words: medians | {name: draws[name]} for name, words in sources.items()}
