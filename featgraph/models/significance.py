"""How many of its cells a model found significant, in words."""

from dataclasses import dataclass

from featgraph.errors import counted
from featgraph.models.stored import Model
from featgraph.store.progress import log
from featgraph.store.session import Session


@dataclass(frozen=True)
class Significance:
    """The outcome of a method that tests cells. An undirected pair of features counts once."""

    model: Model
    fostering: int
    inhibiting: int
    features: int  # tested or not

    @classmethod
    def of(cls, session: Session, model: Model) -> "Significance":
        """Count the stored cells."""
        [signs] = session.rows("models/stored.signs", id=model.id, undirected=model.undirected)
        return cls(model, *signs)

    @property
    def found(self) -> int:
        """The number of significant pairs of features."""
        return self.fostering + self.inhibiting

    def __str__(self) -> str:
        columns = self.model.columns
        if not columns["tested_cells"]:
            return (
                "Nothing is significant, since nothing could be tested: that takes links between "
                f"different nodes, with features that {counted(columns['min_nodes'], 'node')} "
                "have. --min-nodes changes that number."
            )
        pairs = f"{counted(columns['tested_cells'], 'pair')} of features"
        rate = f"at a false discovery rate of {100 * columns['fdr']:g}%"
        if not self.found:
            return f"Nothing is significant among {pairs}, {rate}."
        return (
            f"{self.found:,} of {pairs} {'is' if self.found == 1 else 'are'} significant {rate}"
            f"{' and kept in this pruned copy' if columns['keep'] else ''}: "
            f"{self.fostering:,} with more links than expected and {self.inhibiting:,} with fewer."
        )

    @property
    def scope(self) -> str:
        """Which features were tested."""
        columns = self.model.columns
        return (
            f"The tests cover {columns['features']:,} of {counted(self.features, 'feature')}, "
            f"each on at least {counted(columns['min_nodes'], 'node')}."
        )

    def tell(self) -> None:
        """Say this, and warn of any limit that the fit reached."""
        (log.info if self.found else log.warning)(str(self))
        if limits := self.model.columns["limits"]:
            log.warning(limits)
