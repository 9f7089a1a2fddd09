"""Lift: for each pair of features by itself, its links against those that the degrees predict."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from featgraph.learning.methods.testing import Testing, keeps_all

if TYPE_CHECKING:
    from featgraph.graph.encoding import Encoding
    from featgraph.graph.nulls.margins import Margins
    from featgraph.inference.cells.discoveries import Outcome
    from featgraph.store.session import Session


@dataclass(frozen=True, kw_only=True)
class Lift(Testing):
    """W[h, k] is ln(observed / expected), where that is significant."""

    name = "lift"
    summary = "tests which interactions are real, each by itself"
    estimates_all = True

    max_features: int = 10_000

    def size(self, encoding: Encoding, links: int) -> int:
        from featgraph.inference.cells.ratios import least_bytes

        return least_bytes(encoding)

    def find(self, session: Session, margins: Margins) -> Outcome:
        from featgraph.inference.cells.candidates import Candidates
        from featgraph.inference.cells.discoveries import Outcome, store_tested
        from featgraph.inference.cells.ratios import estimating

        is_stored = margins.encoding.fold < 0
        most_p = 1.0 if is_stored and keeps_all(margins.features, margins.undirected) else self.fdr
        with estimating(session, margins) as estimator:
            candidates = Candidates.write(session, estimator.cells(most_p), most_p)
            tested, given = estimator.tested, estimator.given
            limits = estimator.blocks.limits(tested, margins.undirected)
        del estimator  # DuckDB has been given its memory.
        store_tested(session, margins, candidates.estimated(session, tested), self.fdr)
        return Outcome(tested, limits, given)
