"""From tested cells to the significant ones, at a false discovery rate."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.kernels.jit import Doubles, Longs
from featgraph.nulls.margins import Margins
from featgraph.store.session import Session


class Tested(NamedTuple):
    """Some cells, numbered and counted as in `Margins`. An undirected one has h ≤ k."""

    h: Longs
    k: Longs
    weight: Doubles
    std_error: Doubles
    p: Doubles
    arcs: Doubles
    expected: Doubles

    def table(self, margins: Margins) -> pa.Table:
        """Their rows, with the places that they have in W, and with links in place of arcs."""
        arcs_per_link = np.where(margins.undirected & (self.h == self.k), 2, 1)
        columns = {"h": margins.idx[self.h], "k": margins.idx[self.k], "p_value": self.p}
        columns |= {"weight": self.weight, "std_error": self.std_error}
        counts = {"links": self.arcs / arcs_per_link, "expected": self.expected / arcs_per_link}
        if weights := margins.population.weights:
            counts = {name: weights.as_loaded(values) for name, values in counts.items()}
            counts["total_weight"] = counts["links"]
        return pa.table(columns | counts)


class Outcome(NamedTuple):
    """What a method says of its tests, beside the findings."""

    tested: int  # cells, an undirected one and its mirror as one
    limits: list[str]  # a sentence for each that was reached
    pairs: Iterable[Sequence[NDArray[Any]]] = ()  # any that it has drawn, as `Learned` has them
    open_factor: float | None = None  # as `_fg.model` has it


def propose(session: Session, margins: Margins, parts: Iterable[Tested]) -> None:
    """Keep some cells for `select_significant`. They must include all that can be significant."""
    session.run("inference/discoveries.start")
    session.append("inference/discoveries.add", (part.table(margins) for part in parts))


def select_significant(
    session: Session,
    margins: Margins,
    tested: int,
    fdr: float,
    discount: float = 0,
    most_q: float | None = None,
) -> None:
    """Make `_work.finding`, and `_work.tested_cell` of the cells with a q up to `most_q`.

    A `discount` is taken off each rank, which makes the q-values of the first few larger.
    """
    with session.progress.phase("Choosing the significant cells"):
        session.run(
            "inference/discoveries.adjust_fdr",
            tested=tested,
            fdr=fdr,
            most_q=most_q or fdr,
            discount=discount,
            undirected=margins.undirected,
        )
