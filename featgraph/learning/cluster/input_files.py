"""What a fold needs, as files that can travel: packed on the user's machine, opened on a worker."""

import dataclasses
import itertools
import math
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from featgraph.graph.features import NodeFeatures
from featgraph.graph.pairs.ordering import PairFile
from featgraph.graph.pairs.sequence import Pairs
from featgraph.learning.evaluation.folds import Trial
from featgraph.store.session import Session

PIECE_BYTES = 32_000_000


@dataclass(frozen=True)
class InputFile:
    """A file, which has the same name in each folder that it reaches."""

    number: int
    pieces: int  # in which it travels

    @property
    def name(self) -> str:
        return f"file-{self.number}"

    def read(self, folder: Path) -> Iterator[bytes]:
        """Its pieces."""
        with (folder / self.name).open("rb") as stream:
            for _ in range(self.pieces):
                yield stream.read(PIECE_BYTES)


@dataclass(frozen=True)
class TaskInputs:
    """The files of one trial. Most of them are those of other trials too."""

    tables: InputFile  # the links and the test pairs
    pairs: InputFile
    features: InputFile
    sequences: dict[tuple[str | None, int], InputFile]  # by order and pass

    @property
    def files(self) -> list[InputFile]:
        return [self.tables, self.pairs, self.features, *self.sequences.values()]

    def open(self, session: Session) -> tuple[Pairs, NodeFeatures]:
        """Read the files in a new session's scratch, and give it the working tables of a fold."""
        folder = session.scratch
        session.run(
            "learning/cluster/input_files.attach_tables", file=str(folder / self.tables.name)
        )
        session.run("graph/population.macros")
        session.run("graph/population.received_links")
        session.run("graph/pairs/sequence.received_test_pairs")
        pairs, layouts = _read(folder / self.pairs.name)
        for key, file in self.sequences.items():
            pairs.files[key] = PairFile(folder / file.name, *layouts[key])
        return pairs, NodeFeatures(pairs.population, *_read(folder / self.features.name))


class Packer:
    """Makes each file of a population once."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._numbers = folder, itertools.count()
        self._pairs: Pairs | None = None
        self._packed: dict[object, InputFile] = {}

    @property
    def current(self) -> set[InputFile]:
        """The files of the latest population, which further trials may need."""
        return set(self._packed.values())

    def pack(self, session: Session, trial: Trial) -> TaskInputs:
        """Its files of pairs are moved, since the next population would write over them."""

        def write_tables(path: Path) -> None:
            session.run("learning/cluster/input_files.pack_tables", file=str(path))

        pairs, features, method = trial.pairs, trial.features, trial.method
        for condition in pairs.population.possible.conditions:
            if condition.reads_file:
                raise condition.expression.error(
                    "a worker has no file for a subquery to read. Load the list as a feature set "
                    "and use has(source, 'set', 'feature'), or leave out --scheduler."
                )
        if pairs is not self._pairs:
            self._pairs, self._packed = pairs, {}
        layouts = {key: (file.order, file.buckets) for key, file in pairs.files.items()}
        arrays = features.numbering, features.offsets, features.indices
        passes = max(map(method.passes_over, pairs.links.values()))
        with session.progress.phase("Packing for the workers"):
            return TaskInputs(
                self._once("tables", write_tables),
                self._once("pairs", _writer((dataclasses.replace(pairs, files={}), layouts))),
                self._once(("features", trial.feature_set), _writer(arrays)),
                {
                    (order, round_): self._once((order, round_), file.path.rename)
                    for (order, round_), file in pairs.files.items()
                    if order == method.order and round_ < passes
                },
            )

    def _once(self, key: object, write: Callable[[Path], object]) -> InputFile:
        if key not in self._packed:
            file = InputFile(next(self._numbers), 0)
            path = self.folder / file.name
            write(path)
            self._packed[key] = InputFile(file.number, math.ceil(path.stat().st_size / PIECE_BYTES))
        return self._packed[key]


def _writer(value: Any) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        with path.open("wb") as file:
            cloudpickle.dump(value, file, protocol=5)  # This protocol copies no array.

    return write


def _read(path: Path) -> Any:
    """Dask's tasks are pickles too, so this trusts no one whom the worker does not."""
    with path.open("rb") as file:
        return pickle.load(file)
