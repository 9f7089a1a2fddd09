"""The groups of links, and working on one of them as if it were the graph."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.spec import ComparisonSpec
from featgraph.store import catalog
from featgraph.store.progress import log, notices_off
from featgraph.store.session import Session
from featgraph.subsets.narrowing import keep_group, narrow

MOST_GROUPS = 20


@dataclass(frozen=True)
class Groups:
    """They are in the order of their values."""

    session: Session
    labels: list[str]
    links: list[int]
    repeats: int  # the links that an earlier group has too

    @classmethod
    def of(cls, session: Session, spec: ComparisonSpec) -> "Groups":
        """Narrow the session to the links that have a group."""
        narrow(session, spec.subset, spec.grouping)
        rows = session.rows("subsets/narrowing.groups", most=MOST_GROUPS)
        labels, count = [label for label, _, _ in rows], rows[0][2] if rows else 0
        if not 1 < count <= MOST_GROUPS:
            mend = "Make fewer, as floor(date / 10) * 10 makes decades." if count > 1 else ""
            raise FeatgraphError(
                f"--by {quoted([spec.by])} makes {counted(count, 'group')} of links"
                + (f" ({quoted(labels[:4])}{', ...' * (count > 4)})" if labels else "")
                + f", and a comparison takes from 2 to {MOST_GROUPS}. {mend or 'Check its values.'}"
            )
        if ungrouped := session.value("subsets/narrowing.ungrouped"):
            log.warning(f"Left out {counted(ungrouped, 'link')} for which --by has no value.")
        links = [count for _, count, _ in rows]
        return cls(session, labels, links, sum(links) - catalog.link_count(session))

    def __len__(self) -> int:
        return len(self.labels)

    @contextlib.contextmanager
    def only(self, place: int | None) -> Iterator[None]:
        """Keep to one group, or to all pooled, with no working table and no notice.

        The memory that the block holds is given back.
        """
        session, held = self.session, self.session.held
        session.clear_work()
        keep_group(session, place)
        try:
            with notices_off():
                yield
        finally:
            session.hold(held - session.held)
