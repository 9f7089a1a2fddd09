"""What swaps cannot tell where each node has one value of an attribute.

Adding a number to a whole row or column of that attribute's cells then changes no swap. Where few
cells are needed, the many that are 0 fix the scale. Where many are, one is chosen by a rule.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from featgraph.errors import quoted
from featgraph.graph.nulls.margins import Margins
from featgraph.inference.cells.selection import CellFit
from featgraph.inference.cells.swap_regression import SwapRegression
from featgraph.kernels.jit import Longs

# From this share on, too many cells between homophilous groups are needed to fix the scale.
DENSE_SHARE = 0.2
MOST_GROUPS = 30
# Nodes without a value can fix the scale too. They have, if the rule loses more deviance than this.
MOST_LOSS = 10.0
# A cell that is put on the rule's scale counts as stable from this χ² on.
STABLE_STRENGTH = 25.0


def identified(
    regression: SwapRegression, margins: Margins, fit: CellFit, explained: Longs
) -> tuple[CellFit, Longs, list[str], sparse.csr_array]:
    """The fit to report, the explained cells that are so on any scale, and what to say of it.

    Last comes the matrix that takes the weights of the given fit to those of that one.
    """
    notes: list[str] = []
    linear = sparse.eye_array(len(fit.cells), format="csr")
    for name, groups in _attributes(margins):
        rescaled, note = _identify(regression, fit, name, groups)
        if rescaled:
            fit, linear = rescaled[0], rescaled[1] @ linear
        is_inside, is_chosen_inside = (
            np.isin(np.divmod(cells, margins.features), groups).all(axis=0)
            for cells in (explained, fit.cells)
        )
        # Only another set can explain that a group keeps to itself.
        is_open = bool(note) | (regression.on_diagonal[explained] & is_chosen_inside.all())
        explained, notes = explained[~(is_inside & is_open)], notes + note
    return fit, explained, notes, linear


def _attributes(margins: Margins) -> Iterator[tuple[str, Longs]]:
    """Each set with at most one value a node, and its features that both send and get links."""
    sets = np.array(margins.numbering["set_name"])[margins.idx]
    is_linked = np.all([margins.by_feature(degrees) > 0 for degrees in margins.degrees], axis=0)
    for name in sorted(set(sets[np.array(margins.numbering["is_exclusive"])[margins.idx]])):
        groups = np.flatnonzero(is_linked & (sets == name))
        if len(groups) > 1:
            yield name, groups


def _identify(
    regression: SwapRegression, fit: CellFit, name: str, groups: Longs
) -> tuple[tuple[CellFit, sparse.csr_array] | None, list[str]]:
    """Put an attribute's cells on the rule's scale if they need it, and say what they mean."""
    count, features = len(groups), regression.features
    square = groups[:, None] * features + groups
    square = np.minimum(square, square.T) if regression.undirected else square
    is_chosen = np.isin(square, fit.cells)
    between = (is_chosen.sum() - is_chosen.trace()) / (count * (count - 1))
    is_dense = is_chosen.any() and (
        count == 2 or (between >= DENSE_SHARE and is_chosen.trace() >= count // 2)
    )
    opening = f"Each node has one value of {quoted([name])}, so the links fix"
    if is_dense and count <= MOST_GROUPS:
        rescaled = _rescaled(fit, square, regression.undirected)
        if _deviance(regression, rescaled[0]) - _deviance(regression, fit) < MOST_LOSS:
            if count == 2:
                return rescaled, [
                    f"{opening} only the product of its two factors. Each is given the root."
                ]
            return rescaled, [
                f"{opening} its factors only up to a scale for each group. They are given with "
                "equal factors within all groups, and with 1 for the median pair of two groups."
            ]
    is_open = between and 2 * max(is_chosen.sum(0).max(), is_chosen.sum(1).max()) >= count
    if not is_open:
        return None, []
    return None, [
        f"{opening} its factors only up to a scale for each group, and another fit may scale them "
        "otherwise. Only a ratio such as (a to b)(b to a) / (a to a)(b to b) is the same in all."
    ]


def _rescaled(fit: CellFit, square: Longs, undirected: bool) -> tuple[CellFit, sparse.csr_array]:
    """The same fit with a constant diagonal, and with 0 for the median pair of two groups."""
    count, inside = len(square), np.isin(fit.cells, square)
    # Entry [h, k, t] is what the t-th chosen cell of the square adds to W[h, k].
    w = 1.0 * (square[..., None] == fit.cells[inside])
    turned, diagonal = w.transpose(1, 0, 2), w.diagonal().T
    contrast = (w + turned - diagonal[:, None] - diagonal) / 2
    one_way = (w - turned) / 2
    one_way = one_way - one_way.mean(axis=1)[:, None] + one_way.mean(axis=1)
    pairs = contrast[np.triu_indices(count, 1)]
    median = pairs[np.argsort(pairs @ fit.weights[inside], kind="stable")[len(pairs) // 2]]
    rows = (contrast - median + one_way).reshape(count**2, -1)
    is_kept = np.abs(rows).max(axis=1) > 1e-9
    if undirected:
        is_kept &= np.triu(np.ones((count, count), np.bool_)).ravel()
    order = np.argsort(inside, kind="stable")
    linear = sparse.block_diag([sparse.eye_array(int((~inside).sum())), rows[is_kept]], "csr")
    weights = linear @ fit.weights[order]
    covariance = linear @ fit.covariance[np.ix_(order, order)] @ linear.T
    walds = (weights**2 / covariance.diagonal())[(~inside).sum() :]
    if inside.sum() == 1:  # Each cell is then a multiple of that one, and has its evidence.
        walds = np.maximum(walds, fit.strengths[inside])
    rescaled = CellFit(
        np.append(fit.cells[~inside], square.ravel()[is_kept]),
        weights,
        covariance,
        np.append(fit.strengths[~inside], walds),
        np.append(fit.is_stable[~inside], walds >= STABLE_STRENGTH),
    )
    return rescaled, sparse.csr_array(linear)[:, np.argsort(order)]


def _deviance(regression: SwapRegression, fit: CellFit) -> float:
    before = regression.cells, regression.weights
    regression.choose(fit.cells, fit.weights)
    value = regression.log_likelihood(fit.weights, is_penalised=False).value
    regression.choose(*before)
    return -2 * value
