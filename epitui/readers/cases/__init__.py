"""Case files: long and wide tables and line lists, as series of observations."""
