"""Simulated studies with known truth. Each design has a module of its name here, which holds a `RIVER`.

A generator follows fish through the river and shares no code with an estimator.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from nbkit.model import Option


@dataclass(frozen=True)
class Simulated:
    """One season. Its tables leave out `source`, which the caller fills with `simulated`."""

    tables: Mapping[str, pd.DataFrame]
    truth: Mapping[str, float]  # by quantity
    options: Mapping[str, Any] = field(default_factory=dict)  # those that a fit of it needs


@dataclass(frozen=True)
class River:
    species: str
    settings: tuple[Option, ...]  # the truth, the effort, and assumptions to break. By default all hold
    simulate: Callable[[np.random.Generator, str, int, Mapping[str, Any]], Simulated]  # species, year, settings
    # Further rows of the published table of coverage: a short name, then its settings.
    cases: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def get(design: str) -> River:
    return import_module(f"{__name__}.{design}").RIVER
