"""A cell's error is widened for the density of a whole group, and not because a feature grew."""

import numpy as np
import pytest

from featgraph.inference.comparison.contrasts import Contrasts, Estimates


@pytest.mark.parametrize(("sizes", "is_widened"), [([9000, 9000], False), ([1000, 9000], True)])
def test_only_a_denser_group_widens_the_error(sizes, is_widened):
    tables = [1.0, 1.0], [0.002, 0.002], [500, 500], [200, 200], [0.01, 0.09], [0.01, 0.01]
    estimates = Estimates(*np.array(tables)[:, None])
    [variance] = Contrasts.of_cells(estimates, np.zeros((1, 2, 2)), np.array(sizes)).variances
    assert variance > 0.008 if is_widened else variance == pytest.approx(0.004)
