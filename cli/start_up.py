"""What a process that runs a single command can spare itself. A library must do none of it."""

import contextlib
import gc
import sys
from collections.abc import Iterator

from featgraph.store import allocator

# Imports make many objects and little garbage. Python's own threshold has it look at all of them
# again and again.
OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _WithoutPandas:
    """DuckDB and Arrow import pandas if they can, in case that a value is a data frame."""

    def find_spec(self, name: str, *_where: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("The command line does without pandas.", name=name)


@contextlib.contextmanager
def quick_start_and_end() -> Iterator[None]:
    """Surround the whole life of the process."""
    allocator.is_own_process = True
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    sys.meta_path.insert(0, _WithoutPandas())
    try:
        yield
    finally:
        gc.freeze()
