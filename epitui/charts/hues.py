"""The colours of series on white, which images share with a light terminal."""

LIGHT_SERIES = ("#0072b2", "#d55e00", "#009e73", "#b0508f", "#8a6d00", "#3b3b3b", "#3a93c9")
