"""Long tables, wide tables and line lists of cases are read as series of observations."""
