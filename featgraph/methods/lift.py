"""Lift: for each pair of features by itself, its links against those that the degrees predict."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from featgraph.methods.testing import Testing

if TYPE_CHECKING:
    from featgraph.nulls.margins import Margins
    from featgraph.nulls.models import Degrees
    from featgraph.store.session import Session


@dataclass(frozen=True, kw_only=True)
class Lift(Testing):
    """W[h, k] is ln(observed / expected), where that is significant."""

    name = "lift"
    summary = "tests which interactions are real, each by itself"

    max_features: int = 10_000

    def find(self, session: Session, null: Degrees, margins: Margins) -> list[str]:
        from featgraph.inference.discoveries import select_significant
        from featgraph.inference.ratios import estimating

        # With no link, p is at least 2 · exp(−expected), so no other cell can be significant.
        with estimating(session, margins, least_expected=math.log(2 / self.fdr)) as ratios:
            select_significant(session, margins, ratios, self.fdr)
        return []
