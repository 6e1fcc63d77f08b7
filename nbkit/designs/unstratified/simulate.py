from nbkit.designs.shared.fishwheel.simulate import CASES, MOSTLY_COUNTED, river

# With mortality this well known, the interval is narrow enough to show that the model adds removals which overlap.
WELL_STUDIED = MOSTLY_COUNTED | {"own_radio_study": True, "radio_tags": 1000}
SIMULATOR = river(0.0, CASES | {"70% counted, and 1,000 radio tags in the season": WELL_STUDIED})
