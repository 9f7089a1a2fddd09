"""From tested cells to the significant ones, at a false discovery rate."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from featgraph.kernels.jit import Doubles, Flags, Longs
from featgraph.nulls.margins import Margins
from featgraph.store.session import Session

# A 95% interval reaches so many standard errors to each side, here and in `_fg.estimate`.
Z_95 = 1.959964


class Tested(NamedTuple):
    """Some cells, numbered and counted as in `Margins`. An undirected one has h ≤ k."""

    h: Longs
    k: Longs
    weight: Doubles
    std_error: Doubles
    p: Doubles
    arcs: Doubles
    expected: Doubles

    def where(self, which: Flags) -> "Tested":
        """Some of these cells."""
        return Tested._make(column[which] for column in self)


class Estimates(Protocol):
    """The p-values of some cells. Their intervals may be worked out only for those wanted."""

    @property
    def p(self) -> Doubles: ...
    def where(self, which: Flags) -> Tested: ...


def select_significant(
    session: Session, margins: Margins, parts: Iterable[Estimates], fdr: float, discount: float = 0
) -> None:
    """Make `_work.finding`. `parts` must have all the cells that can be significant.

    A `discount` is taken off each rank, which makes the q-values of the first few larger.
    """

    def table(part: Estimates) -> pa.Table:
        cells = part.where(part.p <= fdr)
        arcs_per_link = np.where(margins.undirected & (cells.h == cells.k), 2, 1)
        columns = {"h": margins.idx[cells.h], "k": margins.idx[cells.k], "p": cells.p}
        columns |= {"weight": cells.weight, "std_error": cells.std_error}
        counts = {"links": cells.arcs / arcs_per_link, "expected": cells.expected / arcs_per_link}
        return pa.table(columns | counts)

    session.run("inference/discoveries.start")
    session.append("inference/discoveries.add", map(table, parts))
    with session.progress.phase("Choosing the significant cells"):
        session.run(
            "inference/discoveries.adjust_fdr",
            tested=margins.tested_cells,
            fdr=fdr,
            discount=discount,
            undirected=margins.undirected,
        )
