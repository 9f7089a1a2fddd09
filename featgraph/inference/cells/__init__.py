"""Which cells of W are significant: expected links, tests, errors and false discovery rates."""
