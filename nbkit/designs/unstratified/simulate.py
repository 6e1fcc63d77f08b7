"""The simulated river of the unstratified design, and the cases on which its intervals are tested."""

from nbkit.designs.shared.fishwheel.simulate import MOSTLY_COUNTED, simulator
from nbkit.model import Mishap

# With mortality this well known, the interval is narrow enough to show that the model adds removals which overlap.
WELL_STUDIED = MOSTLY_COUNTED | {"own_radio_study": True, "radio_tags": 1000}

SIMULATOR = simulator(
    length_selection=0.0,
    cases={
        "70% of the run counted": MOSTLY_COUNTED,
        "70% counted, and 1,000 radio tags in the season": WELL_STUDIED,
    },
    mishaps=(Mishap("small fish are tagged and seen three times as often", {"length_selection": 0.5}),),
)
