"""The sections of a forecast. One that belongs to the other kind of forecast says which table it would need."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import cast

from nbkit.designs.forecast.catch import sections as catch
from nbkit.designs.forecast.data import Data, is_catch
from nbkit.designs.forecast.engine import Details
from nbkit.designs.forecast.runs import record
from nbkit.designs.forecast.runs import sections as runs
from nbkit.designs.forecast.tables import TEST_CATCHES
from nbkit.model import Fit, Section
from nbkit.views.blocks import Block, Text


def _for_a_catch(build: Callable[[catch.CatchFit], Iterator[Block]]) -> Section:
    @wraps(build)
    def build_or_explain(fit: Fit[Data, Details]) -> Iterator[Block]:
        if is_catch(fit.data):
            yield from build(cast(catch.CatchFit, fit))
        else:
            yield Text(f"This section is for a catch forecast, which is made from {TEST_CATCHES.name}.", "note")

    return Section(build_or_explain)


SECTIONS = {
    "preseason": Section(runs.preseason),
    "inseason": Section(runs.inseason),
    "outlook": Section(runs.outlook),
    "record": Section(record.record),
    "timing": _for_a_catch(catch.timing),
    "catch_rates": _for_a_catch(catch.catch_rates),
    "stocks": _for_a_catch(catch.stocks),
    "effort": _for_a_catch(catch.effort),
    "net_depth": _for_a_catch(catch.net_depth),
}
