"""The simulated river of the stratified design. Small fish are the easier to catch, which its strata allow for."""

from nbkit.designs.shared.fishwheel.simulate import simulator
from nbkit.model import Mishap

SIMULATOR = simulator(
    length_selection=0.3,
    cases={},
    mishaps=(
        Mishap("20% of tagged fish are released unmeasured", {"unmeasured_tags": 0.2}),
        Mishap("a fifth of the untagged fish inspected are not measured", {"unmeasured_untagged": 0.2}),
        Mishap(
            "a 20% catch has no measured sample, and most tags are on small fish",
            {"harvest": 0.2, "length_selection": 0.8, "records_lack": "harvest_sample"},
        ),
    ),
)
