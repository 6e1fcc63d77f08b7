"""The simulated river of the unstratified design, and the cases on which its intervals are tested."""

from nbkit.designs.shared.fishwheel.simulate import MOSTLY_COUNTED, simulator

# With mortality this well known, the interval is narrow enough to show that the model adds removals which overlap.
WELL_STUDIED = MOSTLY_COUNTED | {"own_radio_study": True, "radio_tags": 1000}

SIMULATOR = simulator(
    length_selection=0.0,
    cases={
        "70% of the run counted": MOSTLY_COUNTED,
        "early fish tagged and seen 40% more, late fish 40% less": {"unequal_capture": 0.4},
        "10% unreported tag loss": {"unreported_loss": 0.1},
        "70% counted, and 1,000 radio tags in the season": WELL_STUDIED,
    },
)
