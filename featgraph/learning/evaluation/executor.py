"""Where the folds of an evaluation are done."""

from typing import Protocol

from featgraph.graph.encoding import Encoding
from featgraph.learning.evaluation.folds import Results, Trial
from featgraph.learning.methods.protocol import Method
from featgraph.store.session import Session


class Executor(Protocol):
    """It takes the trials of one population after another, in one session or in several."""

    @property
    def is_idle(self) -> bool:
        """Whether every fold that it took is committed."""

    def check(self, session: Session, method: Method, encoding: Encoding, links: int) -> int:
        """Refuse a training on so many links that cannot fit. Return what it needs of this disk."""

    def take(self, session: Session, trial: Trial) -> None:
        """Do the trial's folds, or set them going elsewhere."""

    def wait(self, session: Session, record: Results) -> None:
        """Commit the folds of one evaluation as they end."""


class LocalExecutor:
    """This process, which does each trial as it comes."""

    is_idle = True

    def check(self, session: Session, method: Method, encoding: Encoding, links: int) -> int:
        method.check_fits(session, encoding, links)
        return method.least_disk(encoding, links, session.free_bytes)

    def take(self, session: Session, trial: Trial) -> None:
        trial.complete(session)

    def wait(self, session: Session, record: Results) -> None:
        """None is under way."""
