"""The cells that remain significant when all are fitted jointly."""

import contextlib

import numpy as np
import pyarrow as pa

from featgraph.errors import quoted
from featgraph.inference.discoveries import Tested, select_significant
from featgraph.inference.ratios import poisson_p_values
from featgraph.inference.regression import Regression, information_bytes
from featgraph.inference.selection import (
    MOST_CELLS,
    MOST_ROUNDS,
    RANK_DISCOUNT,
    FitStatistics,
    Selection,
    p_values,
)
from featgraph.kernels.jit import Doubles, Longs
from featgraph.matrices.blas import one_blas_thread
from featgraph.matrices.encoding import Encoding
from featgraph.nulls.contrasts import most_pairs
from featgraph.nulls.margins import Margins, reserving
from featgraph.nulls.models import Degrees
from featgraph.store.session import Session

# A cell is indirect if the fit leaves less than this share of the log of its ratio unexplained.
LEFT_OF_INDIRECT = 0.5
BYTES_PER_PAIR, BYTES_PER_NODE, BYTES_PER_CELL = 40, 16, 170


def _enough_terms(features: int) -> tuple[int, int]:
    """The terms that are enough for nearly all searches, and for one that reaches its limit."""
    fixed = 1 + 2 * features
    most = fixed + min(features + 2 * MOST_CELLS, features**2)
    return min(most, max(fixed, 2 * MOST_CELLS) + MOST_CELLS), most


def _table_bytes(encoding: Encoding) -> int:
    pairs, nodes = most_pairs(encoding.population.links), len(encoding.population.nodes)
    return BYTES_PER_PAIR * pairs + BYTES_PER_NODE * nodes + BYTES_PER_CELL * encoding.features**2


def usual_bytes(encoding: Encoding) -> int:
    """The memory that is enough for nearly all searches."""
    return _table_bytes(encoding) + information_bytes(_enough_terms(encoding.features)[0])


def find_jointly(session: Session, null: Degrees, margins: Margins, fdr: float) -> list[str]:
    """Make `_work.finding`. Return a sentence for each limit that was reached."""
    features, size = len(margins.idx), _table_bytes(margins.encoding)
    terms = _enough_terms(features)
    with reserving(session, size, information_bytes(terms[0])), contextlib.ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        pairs, limits = null.contrasts(session, margins)
        if not margins.tested_cells:
            select_significant(session, margins, (), fdr)
            return []
        expected, inflation = (cells.ravel() for cells in margins.expected(0, features))
        regression = Regression(session, margins, pairs, terms)
        stack.callback(regression.close)
        selection = Selection(regression, inflation, margins.tested_cells, fdr)
        with session.progress.phase("Choosing cells", MOST_ROUNDS) as phase:
            statistics = selection.run(phase)
        if selection.limit_reached:
            limits.append(
                f"The search stopped at its limit of {selection.limit_reached}, so some "
                "interactions are missing, and others may stand in for them."
            )
        observed = margins.observed(session).ravel().astype(np.float64)
        cells = regression.cells
        chosen = Tested(
            *np.divmod(cells, features),
            regression.weights[regression.fixed :],
            statistics.std_errors,
            p_values(statistics.strengths[cells]),
            observed[cells],
            expected[cells],
        )
        select_significant(session, margins, [chosen], fdr, RANK_DISCOUNT)
        explained = _explained(margins, statistics, observed, expected, fdr)
        explained = explained[~np.isin(explained, cells)]
        return limits + _store_indirect(session, margins, regression, explained)


def _explained(
    margins: Margins, statistics: FitStatistics, observed: Doubles, expected: Doubles, fdr: float
) -> Longs:
    """The cells that stand out by themselves but not from the fit, the most striking first."""
    ratio, p = np.log((observed + 0.5) / (expected + 0.5)), poisson_p_values(observed, expected)
    is_explained = statistics.leftovers * np.sign(ratio) < LEFT_OF_INDIRECT * np.abs(ratio)
    cells = np.flatnonzero(is_explained & (p <= fdr))
    h, k = np.divmod(cells, len(margins.idx))
    cells = cells[(h <= k) | (not margins.undirected)]
    return cells[np.argsort(p[cells], kind="stable")]


def _store_indirect(
    session: Session, margins: Margins, regression: Regression, explained: Longs
) -> list[str]:
    """Store the cells that the fit explains, but for those that it could have chosen instead."""
    is_alias = np.zeros(len(explained), np.bool_)
    is_alias[:MOST_CELLS] = regression.are_aliased(explained[:MOST_CELLS])
    h, k = (margins.idx[end] for end in np.divmod(explained, len(margins.idx)))
    indirect = pa.table({"h": h[~is_alias], "k": k[~is_alias]})
    session.run("inference/discoveries.add_indirect", cells=indirect)
    if not is_alias.any():
        return []
    source, target = (margins.numbering["label"][int(end[is_alias][0])] for end in (h, k))
    return [
        f"Other cells would fit just as well, such as {quoted([source])} to {quoted([target])}. "
        "Where features are copies or opposites of each other, or there are only two or three "
        "groups, one cell can carry the effect of several."
    ]
