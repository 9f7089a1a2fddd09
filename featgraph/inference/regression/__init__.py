"""The one regression: terms, their rows, a solver, covariances, and the fit that they give."""
