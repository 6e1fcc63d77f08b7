from nbkit.analysis.rivers._fishwheel import river

SIMULATOR = river(0.3, {})
