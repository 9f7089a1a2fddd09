"""The files that a path, a folder or a glob stands for, and their bytes, which may be packed."""

import contextlib
import glob
import itertools
import os
import re
import tempfile
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from featgraph.errors import FeatgraphError
from featgraph.store.locks import is_database
from featgraph.store.paths import PathLike, literal, to_path

CHUNK, START_BYTES = 1 << 20, 1 << 16

_CODECS = {
    rb"\x1f\x8b": "gzip",
    # Parallel compressors open with a frame that is to be skipped.
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": "zstd",
    rb"BZh[1-9]1AY&SY": "bz2",
}


def chunks(path: Path, start: int = 0) -> Iterator[bytes]:
    """A file's bytes, piece by piece."""
    with path.open("rb") as file:
        if start:  # A pipe cannot seek.
            file.seek(start)
        yield from iter(lambda: file.read(CHUNK), b"")


def write_scratch(folder: Path, pieces: Iterable[bytes]) -> Path:
    """Write a new file in the scratch folder."""
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        file.writelines(pieces)
    return Path(file.name)


def compression(path: Path) -> str | None:
    """The codec that a file's first bytes announce."""
    with path.open("rb") as file:
        start = file.read(10)
    return next((codec for magic, codec in _CODECS.items() if re.match(magic, start)), None)


def in_sql(path: Path, folder: Path) -> dict[str, str]:
    """The values `$path` and `$compression`, for a step that streams a file. DuckDB lacks bzip2."""
    codec = compression(path)
    if codec == "bz2":
        path, codec = unpacked(path, str(path), folder), None
    return {"path": literal(path), "compression": codec or "uncompressed"}


def contents(path: Path, name: str, size: int = CHUNK) -> Generator[bytes, None, None]:
    """A file's bytes, decompressed if need be, in pieces of a size."""
    codec, lines = compression(path), 0
    with path.open("rb") as file:
        stream = pa.CompressedInputStream(file, codec) if codec else file
        try:
            for piece in iter(lambda: stream.read(size), b""):
                lines += piece.count(b"\n") if codec else 0
                yield piece
        except OSError as error:
            if codec is None:
                raise
            raise FeatgraphError(
                f"{name}: the {codec} data is cut short or damaged after line {lines:,}. "
                "Download or compress the file again."
            ) from error


def start_of(path: Path, name: str, size: int = START_BYTES) -> bytes:
    """The first bytes of those."""
    with contextlib.closing(contents(path, name, size)) as pieces:
        return b"".join(itertools.islice(pieces, 1))


def unpacked(path: Path, name: str, folder: Path) -> Path:
    """The file itself, or its decompressed copy."""
    return write_scratch(folder, contents(path, name)) if compression(path) else path


def files(pattern: PathLike) -> list[Path]:
    """The files, in order. A folder's hidden files, and markers such as _SUCCESS, are not."""
    path = to_path(pattern)
    if path.is_dir():
        found = [file for file in path.iterdir() if file.is_file() and file.name[0] not in "._"]
    elif path.exists():
        found = [path]
    else:
        found = [Path(name) for name in glob.glob(str(path), recursive=True)]  # noqa: PTH207
        found = [file for file in found if file.is_file()]
    if not found:
        raise FeatgraphError(f"No such file: {os.fspath(pattern)}. Check the path.")
    return sorted(map(not_a_database, found))


def not_a_database(path: Path) -> Path:
    """Refuse to read a database as an input, which would also drop this process's lock on it."""
    if is_database(path):
        raise FeatgraphError(
            f"{path} is a DuckDB database, not an input. Leave it out, or save its rows as Parquet."
        )
    return path
