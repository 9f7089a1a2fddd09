"""W, graphs and results as files for other tools."""
