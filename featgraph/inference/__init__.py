"""What is real: the regression, effects, tests of cells, and differences between groups."""
