"""The cells that remain significant when all are fitted jointly."""

import numpy as np
import pyarrow as pa

from featgraph.inference.discoveries import Tested, settle
from featgraph.inference.margins import Margins, reserving
from featgraph.inference.ratios import poisson_p_values
from featgraph.inference.regression import Regression
from featgraph.inference.selection import MOST_CELLS, MOST_ROUNDS, Selection, Verdict, p_values
from featgraph.kernels.jit import Doubles
from featgraph.pairs.population import random_key
from featgraph.store.session import Session

MOST_LINKS = 2_000_000
# Each link is set against some shuffled pairs. More of them tell more, above all of strong effects,
# so a graph gets as many as keep the pairs, and the cells that they read, within these numbers.
FEWEST_SHUFFLES, MOST_SHUFFLES = 4, 20
AFFORDABLE_PAIRS, AFFORDABLE_CELLS = 1_000_000, 15_000_000
# A cell is indirect if the fit leaves less than this share of the log of its ratio unexplained.
LEFT_OF_INDIRECT = 0.5
BYTES_PER_PAIR, BYTES_PER_NODE, BYTES_PER_CELL, COPIES_OF_INFORMATION = 40, 16, 170, 4


def find_jointly(session: Session, margins: Margins, fdr: float) -> list[str]:
    """Make `_work.finding`. Return a sentence for each limit that was reached."""
    features, links = len(margins.idx), max(int(margins.arcs) // (1 + margins.undirected), 1)
    shuffles = _shuffles(margins, links)
    terms = 1 + 2 * features + min(2 * MOST_CELLS, features**2)
    size = BYTES_PER_PAIR * min(links, MOST_LINKS) * (1 + shuffles)
    size += BYTES_PER_NODE * len(margins.out_degrees) + BYTES_PER_CELL * features**2
    with reserving(session, size + COPIES_OF_INFORMATION * 8 * terms**2):
        with session.progress.phase("Shuffling links"):
            session.run(
                "inference/joint.draw",
                key=random_key(margins.encoding.population.seed, "contrast"),
                share=min(MOST_LINKS / links, 1),
                shuffles=shuffles,
                **margins.graph,
            )
            sources, targets, is_link = session.arrays("inference/joint.pairs")
        if not margins.tested_cells:
            settle(session, margins, (), fdr)
            return []
        regression = Regression(session, margins, sources, targets, is_link)
        expected, echo = margins.expected(0, features)
        selection = Selection(regression, echo.ravel(), margins.tested_cells, fdr)
        with session.progress.phase("Choosing cells", MOST_ROUNDS) as phase:
            verdict = selection.run(phase)
        _store(session, margins, regression, verdict, expected.ravel(), fdr)
    limits = []
    if links > MOST_LINKS:
        limits.append(f"The fit is on a random {int(is_link.sum()):,} of the {links:,} links.")
    if selection.limit_reached:
        limits.append(
            f"The search stopped at its limit of {selection.limit_reached}, so some interactions "
            "are missing, and others may stand in for them."
        )
    return limits


def _shuffles(margins: Margins, links: int) -> int:
    cells_per_pair = margins.leaving.sum() * margins.arriving.sum() / max(margins.arcs, 1) ** 2
    pairs = min(AFFORDABLE_PAIRS, AFFORDABLE_CELLS / max(cells_per_pair, 1))
    return min(max(int(pairs / links), FEWEST_SHUFFLES), MOST_SHUFFLES)


def _store(
    session: Session,
    margins: Margins,
    regression: Regression,
    verdict: Verdict,
    expected: Doubles,
    fdr: float,
) -> None:
    features, cells = len(margins.idx), regression.cells
    observed = margins.observed(session).ravel().astype(np.float64)
    chosen = Tested(
        *np.divmod(cells, features),
        regression.weights[regression.fixed :],
        verdict.std_errors,
        p_values(verdict.strengths[cells]),
        observed[cells],
        expected[cells],
    )
    settle(session, margins, [chosen], fdr)
    ratio = np.log((observed + 0.5) / (expected + 0.5))
    is_indirect = verdict.leftovers * np.sign(ratio) < LEFT_OF_INDIRECT * np.abs(ratio)
    is_indirect &= poisson_p_values(observed, expected) <= fdr
    is_indirect[cells] = False
    h, k = np.divmod(np.flatnonzero(is_indirect), features)
    once = (h <= k) | (not margins.undirected)
    indirect = pa.table({"h": margins.idx[h[once]], "k": margins.idx[k[once]]})
    session.run("inference/discoveries.add_indirect", cells=indirect)
