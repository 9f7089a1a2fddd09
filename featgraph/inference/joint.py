"""The cells that remain significant when all are fitted jointly."""

import contextlib
import math
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.errors import counted, quoted
from featgraph.inference.discoveries import Tested, select_significant
from featgraph.inference.margins import Margins, reserving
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
from featgraph.pairs.population import random_key
from featgraph.store.session import Session

MOST_LINKS = 2_000_000
# The links of one node hang together, so past √links, or this number, they add more to the error of
# its cells than to their evidence. A hub has well over that many, and brings only that many.
FEWEST_OF_HUB, WELL_OVER = 200, 1.5
# Each link is set against some shuffled pairs. More of them tell more, above all of strong effects,
# so a graph gets as many as keep the pairs, and the cells that they read, within these numbers.
FEWEST_SHUFFLES, MOST_SHUFFLES = 4, 20
AFFORDABLE_PAIRS, AFFORDABLE_CELLS = 1_000_000, 15_000_000
# A cell is indirect if the fit leaves less than this share of the log of its ratio unexplained.
LEFT_OF_INDIRECT = 0.5
BYTES_PER_PAIR, BYTES_PER_NODE, BYTES_PER_CELL = 40, 16, 170


def _most_terms(features: int) -> int:
    return 1 + 2 * features + min(features + 2 * MOST_CELLS, features**2)


def _table_bytes(nodes: int, features: int, links: int, shuffles: int) -> int:
    pairs = min(links, MOST_LINKS) * (1 + shuffles)
    return BYTES_PER_PAIR * pairs + BYTES_PER_NODE * nodes + BYTES_PER_CELL * features**2


def most_bytes(nodes: int, features: int, links: int) -> int:
    """The memory of a search that reaches its limit of cells."""
    shuffles = _shuffles(links, cells_per_pair=1)
    return _table_bytes(nodes, features, links, shuffles) + information_bytes(_most_terms(features))


def find_jointly(session: Session, margins: Margins, fdr: float) -> list[str]:
    """Make `_work.finding`. Return a sentence for each limit that was reached."""
    features, links = len(margins.idx), max(int(margins.arcs) // (1 + margins.undirected), 1)
    cells_per_pair = margins.leaving.sum() * margins.arriving.sum() / max(margins.arcs, 1) ** 2
    shuffles, terms = _shuffles(links, cells_per_pair), _most_terms(features)
    size = _table_bytes(len(margins.out_degrees), features, links, shuffles)
    with reserving(session, size, information_bytes(terms)), contextlib.ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        pairs, limits = _draw(session, margins, links, shuffles)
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


def _draw(
    session: Session, margins: Margins, links: int, shuffles: int
) -> tuple[list[NDArray[Any]], list[str]]:
    """The pairs to fit as (sources, targets, is_link), and which links they leave out."""
    most = max(math.ceil(math.sqrt(margins.arcs)), FEWEST_OF_HUB)
    hubs = _hubs(margins, most)
    with session.progress.phase("Shuffling links"):
        session.run(
            "inference/joint.draw",
            key=random_key(margins.encoding.population.seed, "contrast"),
            share=min(MOST_LINKS / links, 1),
            shuffles=shuffles,
            hubs=hubs,
            **margins.graph,
        )
        pairs = session.arrays("inference/joint.pairs")
    reasons = [f"it takes at most {MOST_LINKS:,}"] * (links > MOST_LINKS)
    reasons += [f"{counted(len(hubs), 'hub')} took part with about {most:,} each"] * bool(len(hubs))
    used = f"The fit is on a random {int(pairs[2].sum()):,} of the {links:,} links"
    return pairs, [f"{used}: {', and '.join(reasons)}."] * bool(reasons)


def _hubs(margins: Margins, most: int) -> pa.Table:
    """The hubs, and the shares of their links that leave them `most` at each end.

    A share that goes by the node alone is like its degree to the fit, and biases no cell.
    """
    slots = np.flatnonzero(np.maximum(margins.out_degrees, margins.in_degrees) > WELL_OVER * most)
    ends = {"out_share": margins.out_degrees, "in_share": margins.in_degrees}
    shares = {name: most / np.maximum(degrees[slots], most) for name, degrees in ends.items()}
    return pa.table({"slot": slots.astype(np.int32)} | shares)


def _shuffles(links: int, cells_per_pair: float) -> int:
    pairs = min(AFFORDABLE_PAIRS, AFFORDABLE_CELLS / max(cells_per_pair, 1))
    return min(max(int(pairs / links), FEWEST_SHUFFLES), MOST_SHUFFLES)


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
