"""From tested cells to the significant ones, at a false discovery rate."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.graph.nulls.margins import Margins
from featgraph.inference.cells.fitted_null import Given
from featgraph.kernels.jit import Doubles, Longs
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

    def table(self, margins: Margins, q: Doubles | None = None) -> pa.Table:
        """Their rows, with the places that they have in W, and with links in place of arcs."""
        arcs_per_link = np.where(margins.undirected & (self.h == self.k), 2, 1)
        columns = {"h": margins.idx[self.h], "k": margins.idx[self.k], "p_value": self.p}
        columns |= {"weight": self.weight, "std_error": self.std_error}
        if q is not None:
            columns["q_value"] = q
        counts = {"links": self.arcs / arcs_per_link, "expected": self.expected / arcs_per_link}
        weights = margins.population.weights
        if weights:
            counts = {name: weights.as_loaded(values) for name, values in counts.items()}
            counts["total_weight"] = counts["links"]
        return pa.table(columns | counts)


class Outcome(NamedTuple):
    """What a method says of its tests, beside the findings."""

    tested: int  # cells, an undirected one and its mirror as one
    limits: list[str]  # a sentence for each that was reached
    given: Given
    pairs: Iterable[Sequence[NDArray[Any]]] = ()  # any that it has drawn, as `Learned` has them
    open_factor: float | None = None  # as `_fg.model` has it


def store_tested(
    session: Session, margins: Margins, parts: Iterable[tuple[Tested, Doubles]], fdr: float
) -> None:
    """Make `_work.tested_cell` of some cells with their q-values, and `_work.finding` of it."""
    with session.progress.phase("Choosing the significant cells"):
        session.run("inference/cells/discoveries.start")
        tables = (cells.table(margins, q) for cells, q in parts)
        session.append("inference/cells/discoveries.add", tables)
        session.run("inference/cells/discoveries.select", fdr=fdr, undirected=margins.undirected)
