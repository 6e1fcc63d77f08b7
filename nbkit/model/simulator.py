"""How a design declares its simulator, which makes studies of known truth.

A simulator follows fish through the river. It shares no code with the estimator that it is there to test.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nbkit.model.options import Option


@dataclass(frozen=True)
class Simulated:
    """One season. Its tables leave out `source`, which the caller fills with `simulated`."""

    tables: Mapping[str, pd.DataFrame]
    truth: Mapping[str, float]  # by quantity
    options: Mapping[str, Any] = field(default_factory=dict)  # those that a fit of it needs


@dataclass(frozen=True)
class Mishap:
    """Something that goes wrong in the field. docs/coverage.md says how often each leads to a silent miss."""

    name: str  # such as "counting stops at the peak"
    settings: Mapping[str, Any]  # of the simulator
    quantity: str = ""  # the one that it harms, if not the headline
    # These two are for a mishap that no data can reveal. Every report then lists it.
    assumption: str = ""  # a sentence on what the estimate takes for granted, and on the side of the error if not
    prior: str = ""  # the `Prior.variable` that allows for it


@dataclass(frozen=True)
class Simulator:
    species: str  # unless the caller names another
    # The truth, the effort, and the assumptions that can be broken. By default every assumption holds.
    settings: tuple[Option, ...]
    # It is given the random generator, the species, the year and the value of every setting.
    simulate: Callable[[np.random.Generator, str, int, Mapping[str, Any]], Simulated]
    # Other sound rivers, for docs/coverage.md: a short name, and then its settings.
    cases: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    mishaps: tuple[Mishap, ...] = ()
