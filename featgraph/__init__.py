"""Learn which node features link to which, and how well they explain a graph."""

from typing import TYPE_CHECKING

from featgraph.errors import FeatgraphError
from featgraph.version import __version__

if TYPE_CHECKING:
    from featgraph.database import Database

__all__ = ["Database", "FeatgraphError", "__version__"]


def __getattr__(name: str) -> object:
    # Database brings in DuckDB, which `featgraph --help` should not wait for.
    if name == "Database":
        from featgraph.database import Database

        return Database
    raise AttributeError(f"module 'featgraph' has no attribute {name!r}")
