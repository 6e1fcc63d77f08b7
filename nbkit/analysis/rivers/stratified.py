from nbkit.analysis.rivers._fishwheel import river

RIVER = river(0.3, {})
