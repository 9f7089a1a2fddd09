"""What the user said about the inputs of one call."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a matter to be detected."""

    columns: Sequence[str] | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    split: str | None = None
