"""Progress of work that is done elsewhere, shown as phases of this process."""

import contextlib
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from featgraph.store.progress import Phase, Progress


class Reading(NamedTuple):
    name: str
    total: int
    unit: str
    done: int


class Board:
    """Keeps a phase open for as long as it gets readings."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._open: dict[Hashable, tuple[Phase, contextlib.ExitStack]] = {}

    def show(self, readings: Mapping[Hashable, Reading]) -> None:
        for key in self._open.keys() - readings.keys():
            self._open.pop(key)[1].close()
        for key, (name, total, unit, done) in readings.items():
            if key not in self._open:
                stack = contextlib.ExitStack()
                self._open[key] = (
                    stack.enter_context(self._progress.phase(name, total, unit)),
                    stack,
                )
            phase = self._open[key][0]
            phase.total, phase.done = total, done
