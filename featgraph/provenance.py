"""Which results the file holds, what they were made from, and whether they are still current."""

import contextlib
from typing import NamedTuple

from featgraph.errors import FeatgraphError
from featgraph.spec import Spec
from featgraph.store.session import Session
from featgraph.version import __version__

# Results whose names start so are an analysis's own, and a later one replaces them once stale.
ANALYSIS = "analysis-"


class Entry(NamedTuple):
    """A stored model, evaluation or comparison, or the effects of an analysis."""

    spec: Spec | None  # None if it has an option that this release lacks
    id: int
    name: str
    is_finished: bool
    revision: int
    is_stale: bool
    featgraph_version: str
    duckdb_version: str

    @property
    def is_of_analysis(self) -> bool:
        """Whether this model or evaluation is a step of one."""
        return self.name.startswith(ANALYSIS)

    def is_current(self, spec: Spec) -> bool:
        """Whether running this specification now would give what is stored."""
        return self.spec == spec and not self.is_stale and self.featgraph_version == __version__

    def is_begun(self, spec: Spec) -> bool:
        """Whether it is an interrupted run of this specification."""
        return self.spec == spec and not self.is_finished

    def has_data_of(self, other: "Entry") -> bool:
        """Whether two results that read the same inputs saw them in the same state."""
        return self.revision == other.revision or not (self.is_stale or other.is_stale)


def entries(session: Session, kind: type[Spec]) -> list[Entry]:
    """The results of one kind, the latest first."""
    found = []
    for settings, *row in session.rows(f"store/catalog.{kind.catalog_step}"):
        entry = Entry(None, *row)
        with contextlib.suppress(FeatgraphError):
            entry = entry._replace(spec=kind.from_json(settings, entry.name))
        found.append(entry)
    return found
