"""The groups of links, and working on one of them as if it were the graph."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import duckdb

from featgraph.choices import PERIOD
from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.graph.controls import find_control
from featgraph.graph.sides import Sides
from featgraph.graph.subsets.expression import Expression
from featgraph.graph.subsets.narrowing import keep_group, narrow
from featgraph.graph.subsets.subset import Subset
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.spec import Spec
from featgraph.store import catalog
from featgraph.store.progress import notices_off
from featgraph.store.session import Session

MOST_GROUPS = 20
# Fewer links that live on than this share of the smallest group's change nothing.
FEWEST_REPEATS = 0.01
S = TypeVar("S", bound=Spec)


@dataclass(frozen=True)
class Groups:
    """They are in the order of their values."""

    session: Session
    by: Expression
    labels: list[str]
    links: list[int]
    repeats: int  # the links that an earlier group has too
    has_old_links: bool = False  # that live on, and have been set apart

    @classmethod
    def of(cls, session: Session, subset: Subset, by: Expression) -> "Groups":
        """Narrow the session to the links that have a group."""
        narrow(session, subset, by)
        rows = session.rows("graph/subsets/narrowing.groups", most=MOST_GROUPS)
        labels, count = [label for label, _, _ in rows], rows[0][2] if rows else 0
        if not 1 < count <= MOST_GROUPS:
            mend = "Make fewer, as floor(date / 10) * 10 makes decades." if count > 1 else ""
            raise FeatgraphError(
                f"--by {quoted([by.text])} makes {counted(count, 'group')} of links"
                + (f" ({quoted(labels[:4])}{', ...' if count > 4 else ''})" if labels else "")
                + f", and it takes from 2 to {MOST_GROUPS}. {mend or 'Check its values.'}"
            )
        if ungrouped := session.value("graph/subsets/narrowing.ungrouped"):
            session.qualify(f"Left out {counted(ungrouped, 'link')} for which --by has no value.")
        links = [count for _, count, _ in rows]
        return cls(session, by, labels, links, sum(links) - catalog.link_count(session))

    def __len__(self) -> int:
        return len(self.labels)

    def spec_of(self, place: int, spec: S) -> S:
        """That of one group. If the ends alone give a link its group, no other pair is possible."""
        if not self.by.reads_only_ends:
            return spec
        own = duckdb.SQLExpression(self.by.text) == duckdb.ConstantExpression(self.labels[place])
        if spec.only_pairs is not None:
            own &= duckdb.SQLExpression(spec.only_pairs)
        return replace(spec, only_pairs=str(own))

    def with_old_links_apart(self, spec: ComparisonSpec) -> "Groups":
        """If the groups are periods, put each link in that of its pair's first.

        A later snapshot mixes links that were made at different levels of activity, and in that mix
        the features that grew go together. Under `--control period` each part has its own degrees.
        """
        session = self.session
        is_by_time = "date" in spec.grouping.columns and find_control(session, spec.control, PERIOD)
        if not is_by_time or self.repeats <= FEWEST_REPEATS * min(self.links):
            return self
        # The weights of a group's several periods would be added up.
        is_weighted = spec.takes_weights and "weight" in catalog.carried(session)
        if is_weighted and not session.value("graph/subsets/narrowing.has_one_date_each"):
            return self
        session.run("graph/subsets/narrowing.date_by_first_link")
        return replace(self, has_old_links=True)

    @property
    def are_two_sided(self) -> bool:
        """Whether any is. It may be the only one, as purchases are beside friendships."""
        found = []
        for place in range(len(self)):
            keep_group(self.session, place)
            found.append(Sides.find(self.session))
        keep_group(self.session, None)
        return any(sides and sides.is_convincing for sides in found)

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
