"""What a fold needs, as files that can travel: packed on the user's machine, opened on a worker."""

import dataclasses
import itertools
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from featgraph.evaluation.folds import Trial
from featgraph.matrices.features import NodeFeatures
from featgraph.pairs.ordering import PairFile
from featgraph.pairs.sequence import Pairs
from featgraph.store.session import Session


@dataclass(frozen=True)
class InputFile:
    """A file, which has the same name in each folder that it reaches."""

    number: int
    size: int

    @property
    def name(self) -> str:
        return f"file-{self.number}"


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

    def open(self, session: Session, folder: Path) -> tuple[Pairs, NodeFeatures]:
        """Read the files in a folder, and give a new session the working tables of a fold."""
        session.run("cluster/input_files.attach_tables", file=str(folder / self.tables.name))
        session.run("pairs/population.macros")
        session.run("pairs/population.received_links")
        session.run("pairs/sequence.received_test_pairs")
        pairs, layouts = _read(folder / self.pairs.name)
        for key, file in self.sequences.items():
            pairs.files[key] = PairFile(folder / file.name, *layouts[key])
        return pairs, NodeFeatures(pairs.population, *_read(folder / self.features.name))


class Packer:
    """Makes each file of a population once."""

    def __init__(self, session: Session) -> None:
        self._session, self.folder = session, session.scratch / "files"
        self._numbers = itertools.count()
        self._pairs: Pairs | None = None
        self._packed: dict[object, InputFile] = {}
        self.folder.mkdir()

    def pack(self, trial: Trial) -> TaskInputs:
        """Its files of pairs are moved, since the next population would write over them."""
        pairs, features, method = trial.pairs, trial.features, trial.method
        if pairs is not self._pairs:
            self._pairs, self._packed = pairs, {}
        layouts = {key: (file.order, file.buckets) for key, file in pairs.files.items()}
        arrays = features.numbering, features.offsets, features.indices
        passes = max(map(method.passes_over, pairs.links.values()))
        with self._session.progress.phase("Packing for the workers"):
            return TaskInputs(
                self._once("tables", self._write_tables),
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
            write(path := self.folder / file.name)
            self._packed[key] = dataclasses.replace(file, size=path.stat().st_size)
        return self._packed[key]

    def _write_tables(self, path: Path) -> None:
        self._session.run("cluster/input_files.pack_tables", file=str(path))


def _writer(value: Any) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        with path.open("wb") as file:
            pickle.dump(value, file, protocol=5)  # This protocol copies no array.

    return write


def _read(path: Path) -> Any:
    """Dask's tasks are pickles too, so this trusts no one whom the worker does not."""
    with path.open("rb") as file:
        return pickle.load(file)
