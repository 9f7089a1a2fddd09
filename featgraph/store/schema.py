"""The format of the file and its version."""

from pathlib import Path

from featgraph.errors import FeatgraphError
from featgraph.store.session import Session

FORMAT_VERSION = 1


def foreign(path: Path) -> FeatgraphError:
    """The refusal of a file that featgraph did not write."""
    return FeatgraphError(
        f"{path} is not a featgraph database, and was left as it is. "
        "The database comes first in a command; `featgraph load` makes one under a new name."
    )


def create(session: Session) -> None:
    """Lay out the tables, views and macros of an empty file."""
    with session.transaction():
        session.run("store/tables.create", version=FORMAT_VERSION)
        session.run("store/views.create")
        session.run("store/link_score.create")


def check(session: Session) -> None:
    """Refuse a file that is not ours, or that a later release wrote."""
    if not session.value("store/session.is_ours"):
        raise foreign(session.path)
    version = session.value("store/session.format_version")
    if version > FORMAT_VERSION:
        raise FeatgraphError(
            f"{session.path} has format version {version}, from a newer featgraph; "
            f"this one reads up to {FORMAT_VERSION}. Upgrade featgraph to open it."
        )
