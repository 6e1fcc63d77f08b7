from nbkit.designs.shared.fishwheel.simulate import river

SIMULATOR = river(0.3, {})
