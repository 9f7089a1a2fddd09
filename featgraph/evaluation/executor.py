"""Where the folds of an evaluation are done."""

from dataclasses import dataclass
from typing import Protocol

from featgraph.evaluation.folds import Trial
from featgraph.matrices.encoding import Encoding
from featgraph.methods.protocol import Method
from featgraph.store.session import Session


class Executor(Protocol):
    """It takes the trials of one population after another."""

    def check(self, method: Method, encoding: Encoding, links: int) -> int:
        """Refuse a training on so many links that cannot fit. Return what it needs of this disk."""

    def take(self, trial: Trial) -> None:
        """Do the trial's folds, or keep all that they need for later."""

    def start_all(self) -> None:
        """Wait until each fold that was taken is under way."""

    def finish_all(self) -> None:
        """Wait until each is committed."""


@dataclass(frozen=True)
class LocalExecutor:
    """This process, which does each trial as it comes."""

    session: Session

    def check(self, method: Method, encoding: Encoding, links: int) -> int:
        method.check_fits(self.session, encoding, links)
        return method.least_disk(encoding, links, self.session.free_bytes)

    def take(self, trial: Trial) -> None:
        trial.complete(self.session)

    def start_all(self) -> None:
        """None is waiting."""

    def finish_all(self) -> None:
        """None is under way."""
