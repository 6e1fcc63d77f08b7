"""Every design's list of what goes wrong in the field. benchmarks/intervals.py measures how each one ends."""

import pytest

from nbkit.analysis import simulation
from nbkit.model import context, registry
from nbkit.tables import Study


@pytest.mark.parametrize("design", registry.names())
def test_a_design_has_five_mishaps_and_each_changes_the_river(design):
    simulator = registry.get(design).simulator
    defaults = {setting.name: setting.default for setting in simulator.settings}
    assert len({mishap.name for mishap in simulator.mishaps}) >= 5
    for mishap in simulator.mishaps:
        assert set(mishap.settings) <= set(defaults)
        assert any(value != defaults[name] for name, value in mishap.settings.items())


@pytest.mark.parametrize("design", registry.names())
def test_a_mishap_that_no_data_can_reveal_has_a_prior_that_allows_for_it(design):
    declared = registry.get(design)
    for mishap in declared.simulator.mishaps:
        assert bool(mishap.assumption) == bool(mishap.prior)
        if mishap.assumption:
            season = simulation.simulate(design, mishap.settings, None, simulation.YEAR, 1)
            case = context.case_for(Study.from_frames("simulated", season.tables), declared, options=season.options)
            priors = [prior for prior in case.priors if prior.variable == mishap.prior]
            assert any(prior.can_move(mishap.quantity or declared.headlines[0]) for prior in priors), mishap.name
