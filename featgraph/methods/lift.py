"""Lift: for each pair of features by itself, its links against those that the degrees predict."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from featgraph.methods.testing import Testing

if TYPE_CHECKING:
    from featgraph.inference.margins import Margins
    from featgraph.store.session import Session


@dataclass(frozen=True, kw_only=True)
class Lift(Testing):
    """W[h, k] is ln(observed / expected), where that is significant."""

    name = "lift"
    summary = "tests which interactions are real, each by itself"

    max_features: int = 10_000

    def find(self, session: Session, margins: Margins) -> list[str]:
        from featgraph.inference.ratios import find_ratios

        find_ratios(session, margins, self.fdr)
        return []
