"""The cells that remain significant when all are fitted jointly."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from featgraph.errors import quoted
from featgraph.graph.encoding import Encoding
from featgraph.graph.nulls import swaps
from featgraph.graph.nulls.margins import Margins, reserving
from featgraph.inference.cells.discoveries import Outcome, Tested, store_tested
from featgraph.inference.cells.fitted_null import Given
from featgraph.inference.cells.identification import identified
from featgraph.inference.cells.ratios import estimating, least_bytes
from featgraph.inference.cells.selection import MOST_CELLS, RANK_DISCOUNT, Alone, CellFit, Selection
from featgraph.inference.cells.swap_regression import SwapRegression, information_bytes
from featgraph.inference.regression.significance import p_values, q_values
from featgraph.kernels.jit import Doubles, Longs
from featgraph.kernels.mixing import WEIGHT_SUMS
from featgraph.store.blas import one_blas_thread
from featgraph.store.session import Session
from featgraph.wording import Z_95

# A cell is indirect if the fit leaves less than this share of its log odds ratio unexplained.
LEFT_OF_INDIRECT = 0.5
# A search leaves the cells that look best given each other, so their p-values are raised by this.
SEARCH_FACTOR = 2
LISTED_GROUPS = 3
BYTES_PER_NODE, BYTES_PER_CELL, BYTES_PER_ALONE = 16, 300, 8 * (len(Alone._fields) + WEIGHT_SUMS)


def _enough_terms(features: int) -> tuple[int, int]:
    """The terms that are enough for nearly all searches, and for one that reaches its limit."""
    most = min(features + 2 * MOST_CELLS, features**2)
    return min(most, MOST_CELLS), most


def _table_bytes(encoding: Encoding) -> int:
    ring = swaps.ring_bytes(encoding.population, encoding.mean_width)
    nodes = len(encoding.population.nodes)
    return ring + BYTES_PER_NODE * nodes + BYTES_PER_CELL * encoding.features**2


def usual_bytes(encoding: Encoding) -> int:
    """The memory that is enough for nearly all searches."""
    search = _table_bytes(encoding) + information_bytes(_enough_terms(encoding.features)[0])
    return max(search, BYTES_PER_ALONE * encoding.features**2 + least_bytes(encoding))


class Swapped(NamedTuple):
    """A graph that is ready for a joint fit."""

    regression: SwapRegression
    drawn: swaps.Drawn
    alone: Alone
    tested: int  # cells
    limits: list[str]
    given: Given

    def keeping_lists(self) -> contextlib.AbstractContextManager[None]:
        """Save listing the swaps' cells in every pass, as far as the largest search leaves room."""
        most = _enough_terms(self.regression.features)[1]
        return self.regression.passes.keeping(information_bytes(most))

    def selection(self, fdr: float) -> Selection:
        """The search at this rate."""
        return Selection(self.regression, self.alone, max(SEARCH_FACTOR * self.tested, 1), fdr)

    def search(self, session: Session, fdr: float, seed: int) -> CellFit:
        """Choose the cells, and add to the `limits` if the search has to stop short."""
        selection = self.selection(fdr)
        with session.progress.phase("Choosing cells", 0, "rounds") as phase:
            fit = selection.run(phase, seed)
        if selection.limit_reached:
            self.limits.append(
                f"The search stopped at its limit of {selection.limit_reached}, so some "
                "interactions are missing, and others may stand in for them."
            )
        return fit


@contextlib.contextmanager
def swapping(session: Session, margins: Margins) -> Iterator[Swapped]:
    """Test each cell by itself, draw the swaps, and hold their memory while the block runs."""
    size = BYTES_PER_ALONE * margins.features**2
    with reserving(session, size, usual_bytes(margins.encoding) - size):
        alone, (tested, limits, given, tilt) = _each_alone(session, margins)
    size, terms = _table_bytes(margins.encoding), _enough_terms(margins.features)
    with reserving(session, size, information_bytes(terms[0])), one_blas_thread():
        diagonal = slice(None, None, margins.features + 1)
        counts = alone.observed[diagonal], alone.expected[diagonal]
        drawn = swaps.draw(session, margins, *counts, tilt)
        regression = SwapRegression(session, margins, drawn, alone.observed, alone.shared, terms)
        with contextlib.closing(regression):
            yield Swapped(regression, drawn, alone, tested, limits + drawn.limits, given)


def find_jointly(session: Session, margins: Margins, fdr: float) -> Outcome:
    """Make `_work.finding`."""
    with swapping(session, margins) as swapped, swapped.keeping_lists():
        regression, drawn, alone, tested, limits, given = swapped
        at_first = regression.screen(np.zeros(0)).leftover
        fit = swapped.search(session, fdr, margins.population.seed)
        left = regression.screen(np.zeros(len(regression.cells))).leftover
        explained = _explained(regression, alone, at_first, left, fdr)
        fit, explained, notes, _ = identified(regression, margins, fit, explained)
        h, k = np.divmod(fit.cells, margins.features)
        errors, p = np.sqrt(fit.covariance.diagonal()), p_values(fit.strengths)
        q = q_values(p, SEARCH_FACTOR * tested, RANK_DISCOUNT)
        counts = alone.observed[fit.cells], alone.expected[fit.cells]
        store_tested(session, margins, [(Tested(h, k, fit.weights, errors, p, *counts), q)], fdr)
        unstable = pa.table({"h": margins.idx[h], "k": margins.idx[k]}).filter(~fit.is_stable)
        session.run("inference/cells/discoveries.add_unstable", cells=unstable, **margins.graph)
        limits += notes + _store_indirect(session, margins, regression, explained)
        limits += _store_unbounded(session, margins, regression, fit)
        return Outcome(
            tested, limits, given, swaps.listed(drawn), _open_factor(regression, alone, left)
        )


def _each_alone(
    session: Session, margins: Margins
) -> tuple[Alone, tuple[int, list[str], Given, swaps.Tilt | None]]:
    """All cells by themselves, the number that can be tested, what limits that, and any terms."""
    count, sums = margins.features**2, WEIGHT_SUMS * margins.is_weighted
    alone = Alone._make([*np.zeros((4, count)), *np.ones((4, count)), np.zeros((count, sums))])
    with estimating(session, margins) as estimator:
        for part in estimator.cells():
            cells = part.h * margins.features + part.k
            for name, column in alone._asdict().items():
                column[cells] = getattr(part, name)
        limits = estimator.blocks.limits(estimator.tested, margins.undirected)
    # The swaps are of a sample by weight, which cannot show that some links are many and light.
    for column in (alone.clustering, alone.heaviness):
        np.maximum(column, 1, out=column)
    if margins.undirected:  # A swap has each link once, so the diagonal does not count it twice.
        alone.reciprocity[:: margins.features + 1] = 1
    tilt = estimator.fitted.tilt if estimator.fitted else None
    return alone, (estimator.tested, limits, estimator.given, tilt)


def _open_factor(regression: SwapRegression, alone: Alone, left: Doubles) -> float:
    """The furthest from 1 that the interval reaches of any cell between different features.

    `left` is the log of the odds ratio that the fit leaves in each cell.
    """
    cells = np.flatnonzero(~regression.on_diagonal & (alone.variance > 0))
    dispersion = alone.clustering * alone.reciprocity * alone.variance
    counts = np.maximum(alone.observed[cells], 0.5) * alone.expected[cells] / dispersion[cells]
    reaches = np.abs(left[cells]) + Z_95 / np.sqrt(counts)
    return float(np.exp(min(reaches.max(initial=0), 700)))


def _store_unbounded(
    session: Session, margins: Margins, regression: SwapRegression, fit: CellFit
) -> list[str]:
    """Store the cells of groups that no link leaves or none enters, and say what that means."""
    cells = regression.closed_cells[regression.closed.are_unbounded]
    idx = margins.idx[cells[np.isin(cells, fit.cells[fit.weights > 0])] // margins.features]
    session.run("inference/cells/discoveries.add_unbounded", cells=pa.table({"h": idx, "k": idx}))
    if not len(idx):
        return []
    names = quoted(margins.numbering["label"].take(idx[:LISTED_GROUPS]).to_pylist())
    more = f" and {len(idx) - LISTED_GROUPS:,} more" if len(idx) > LISTED_GROUPS else ""
    return [
        f"No link {'leaves' if margins.undirected else 'leaves, or none enters,'} the nodes with "
        f"{names}{more}, so the factor within has no upper bound. It is given as if half of a link "
        "did: read only the lower end of its interval."
    ]


def _explained(
    regression: SwapRegression, alone: Alone, at_first: Doubles, left: Doubles, fdr: float
) -> Longs:
    """The cells that stand out by themselves but not from the fit, the most striking first."""
    is_explained = left * np.sign(at_first) < LEFT_OF_INDIRECT * np.abs(at_first)
    is_explained[regression.cells] = False
    cells = np.flatnonzero(is_explained & (alone.p <= fdr))
    return cells[np.argsort(alone.p[cells], kind="stable")]


def _store_indirect(
    session: Session, margins: Margins, regression: SwapRegression, explained: Longs
) -> list[str]:
    """Store the cells that the fit explains, but for those that it could have chosen instead."""
    is_alias = np.zeros(len(explained), np.bool_)
    is_alias[:MOST_CELLS] = regression.are_aliased(explained[:MOST_CELLS])
    h, k = (margins.idx[end] for end in np.divmod(explained, margins.features))
    indirect = pa.table({"h": h[~is_alias], "k": k[~is_alias]})
    session.run("inference/cells/discoveries.add_indirect", cells=indirect)
    if not is_alias.any():
        return []
    source, target = (margins.numbering["label"][int(end[is_alias][0])] for end in (h, k))
    return [
        f"Other cells would fit just as well, such as {quoted([source])} to {quoted([target])}. "
        "Where features are copies or opposites of each other, or there are only two or three "
        "groups, one cell can carry the effect of several."
    ]
