"""What to plot, as plain data, and its renderers."""
