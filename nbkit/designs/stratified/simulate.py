"""The simulated river of the stratified design. Small fish are the easier to catch, which its strata allow for."""

from nbkit.designs.shared.fishwheel.simulate import simulator

SIMULATOR = simulator(length_selection=0.3, cases={})
