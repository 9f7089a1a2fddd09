"""Parameters that only `make test-all` runs."""

import pytest


def thorough(*values):
    return pytest.param(*values, marks=pytest.mark.thorough)
