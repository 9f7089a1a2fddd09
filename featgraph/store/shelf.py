"""Keeping pieces of work in memory as far as there is room, and the rest in the scratch folder."""

import contextlib
import pickle
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Generic, TypeVar

from numpy.typing import NDArray

from featgraph.store.scratch import scratch_folder
from featgraph.store.session import Session

T = TypeVar("T")


class Shelf(Generic[T]):
    """Each piece has a number. Threads may use different ones at the same time."""

    def __init__(self, folder: Path, room: int) -> None:
        self._folder, self._room, self._lock = folder, room, threading.Lock()
        self._held: dict[int, T] = {}

    @classmethod
    @contextlib.contextmanager
    def of(cls, session: Session, size: int, share: float) -> Iterator["Shelf[T]"]:
        """One for about so many bytes, which takes at most this share of the free memory."""
        room = max(min(size, int(share * session.free_bytes)), 0)
        with session.holding(room), scratch_folder(session.scratch) as folder:
            yield cls(folder, room)

    def put(self, number: int, piece: T, size: int) -> None:
        """Keep a piece of so many bytes."""
        with self._lock:
            fits = size <= self._room
            if fits:
                self._room -= size
                self._held[number] = piece
        if not fits:
            with (self._folder / str(number)).open("wb") as file:
                pickle.dump(piece, file, protocol=5)

    def overwrite(self: "Shelf[NDArray[Any]]", number: int, values: NDArray[Any]) -> None:
        """Keep an array in the memory of the earlier one, so that the heaps do not fragment."""
        if number in self._held:
            self._held[number][:] = values
        else:
            self.put(number, values, values.nbytes)

    def get(self, number: int) -> T:
        """A piece that was put."""
        if number in self._held:
            return self._held[number]
        with (self._folder / str(number)).open("rb") as file:
            piece: T = pickle.load(file)
        return piece
