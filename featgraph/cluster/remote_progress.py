"""Progress of work that is done elsewhere, shown as phases of this process."""

import contextlib
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from featgraph.store.progress import Phase, Progress


class PhaseState(NamedTuple):
    name: str
    total: int
    unit: str
    done: int


class RemoteProgress:
    """Keeps a phase open for as long as it gets states."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._open: dict[Hashable, tuple[Phase, contextlib.ExitStack]] = {}

    def show(self, states: Mapping[Hashable, PhaseState]) -> None:
        for key in self._open.keys() - states.keys():
            self._open.pop(key)[1].close()
        for key, (name, total, unit, done) in states.items():
            if key not in self._open:
                stack = contextlib.ExitStack()
                self._open[key] = (
                    stack.enter_context(self._progress.phase(name, total, unit)),
                    stack,
                )
            phase = self._open[key][0]
            phase.total, phase.done = total, done
