"""The kernels for listed pairs, against NumPy."""

import numpy as np

from featgraph.kernels import listed


def test_the_exponential_has_eleven_digits():
    values = np.linspace(-79, 79, 10_001)
    found = np.append(values, [-np.inf, 1e9])
    listed.exponentiate(found)
    np.testing.assert_allclose(found, np.exp([*values, -np.inf, listed.HIGHEST]), rtol=1e-11)
