"""How many of its cells a model found significant, in words."""

from dataclasses import dataclass

from featgraph.errors import counted
from featgraph.learning.models.stored import Model
from featgraph.store.progress import log
from featgraph.store.session import Session


@dataclass(frozen=True)
class Significance:
    """The outcome of a method that tests cells. An undirected pair of features counts once."""

    model: Model
    fostering: int
    inhibiting: int
    unstable: int
    between: int  # different features
    features: int  # tested or not
    tested_share: float  # of the features, each counted for every node that has it

    @classmethod
    def of(cls, session: Session, model: Model) -> "Significance":
        """Count the stored cells."""
        [signs] = session.rows(
            "learning/models/stored.signs", id=model.id, undirected=model.undirected
        )
        return cls(model, *signs)

    @property
    def found(self) -> int:
        """The number of significant pairs of features."""
        return self.fostering + self.inhibiting

    def __str__(self) -> str:
        columns = self.model.columns
        if not columns["tested_cells"] and self.model.spec.control and columns["features"]:
            return "Nothing is significant, since the control leaves nothing to test."
        if not columns["tested_cells"]:
            return (
                "Nothing is significant, since nothing could be tested: that takes links between "
                f"different nodes, with features that {counted(self.model.test.min_nodes, 'node')} "
                "have. --min-nodes changes that number."
            )
        pairs = f"{counted(columns['tested_cells'], 'pair')} of features"
        rate = f"at a false discovery rate of {100 * self.model.test.fdr:g}%"
        if not self.found:
            return f"Nothing is significant among {pairs}, {rate}."
        return (
            f"{self.found:,} of {pairs} {'is' if self.found == 1 else 'are'} significant {rate}"
            f"{' and kept in this pruned copy' if self.model.spec.keep else ''}: "
            f"{self.fostering:,} with more links than expected and {self.inhibiting:,} with fewer."
        )

    @property
    def scope(self) -> str:
        """Which features were tested."""
        columns = self.model.columns
        return (
            f"The tests cover {columns['features']:,} of {counted(self.features, 'feature')}, "
            f"each on at least {counted(self.model.test.min_nodes, 'node')}."
        )

    @property
    def instability(self) -> list[str]:
        """A sentence, if some findings may depend on the seed."""
        if self.unstable:
            return [
                f"Another --seed might not find {self.unstable:,} of the joint fit's "
                f"{counted(self.found, 'cell')}, which are marked as unstable."
            ]
        return []

    def tell(self) -> None:
        """Say this, and warn of any limit that the fit reached."""
        (log.info if self.found else log.warning)(str(self))
        for sentence in self.instability:
            log.info(sentence)
        if limits := self.model.columns["limits"]:
            log.warning(limits)
