"""The bytes of a file, which may be compressed."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from featgraph.errors import FeatgraphError
from featgraph.store.paths import literal

CHUNK = 1 << 20

_CODECS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"BZh91AY": "bz2"}


def head(path: Path, size: int) -> bytes:
    """The first bytes of a file."""
    with path.open("rb") as file:
        return file.read(size)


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
    start = head(path, 8)
    return next((codec for magic, codec in _CODECS.items() if start.startswith(magic)), None)


def in_sql(path: Path) -> dict[str, str]:
    """The values `$path` and `$compression`, for a step that streams a file as it is."""
    return {"path": literal(path), "compression": compression(path) or "uncompressed"}


def unpacked(path: Path, name: str, folder: Path) -> Path:
    """The file itself, or its decompressed copy."""
    if (codec := compression(path)) is None:
        return path

    def pieces() -> Iterator[bytes]:
        lines = 0
        with path.open("rb") as file, pa.CompressedInputStream(file, codec) as stream:
            try:
                for piece in iter(lambda: stream.read(CHUNK), b""):
                    lines += piece.count(b"\n")
                    yield piece
            except OSError as error:
                raise FeatgraphError(
                    f"{name}: the {codec} data is cut short or damaged after line {lines:,}. "
                    "Download or compress the file again."
                ) from error

    return write_scratch(folder, pieces())
