"""Cases that `make test` leaves out. The markers are described in pyproject.toml."""

import pytest


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def seeds(count):
    return [0, *(pytest.param(seed, marks=pytest.mark.more_seeds) for seed in range(1, count))]
