"""Direct: the few cells that are still needed when all are fitted jointly."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from featgraph.choices import JOINT_FEATURES
from featgraph.learning.methods.testing import Testing

if TYPE_CHECKING:
    from featgraph.graph.encoding import Encoding
    from featgraph.graph.nulls.margins import Margins
    from featgraph.inference.cells.discoveries import Outcome
    from featgraph.store.session import Session


@dataclass(frozen=True, kw_only=True)
class Direct(Testing):
    """W[h, k] is the log of the factor by which the cell multiplies the rate of links."""

    name = "direct"
    summary = "tests which of them remain in a joint fit"
    draws_pairs = True

    max_features: int = JOINT_FEATURES

    def size(self, encoding: Encoding, links: int) -> int:
        from featgraph.inference.cells.joint import usual_bytes

        return usual_bytes(encoding)

    def find(self, session: Session, margins: Margins) -> Outcome:
        from featgraph.inference.cells.joint import find_jointly

        return find_jointly(session, margins, self.fdr)
