"""The format of the file: laying it out, and reading and upgrading the earlier ones.

A command on an older file works on a *preview*: the upgrade, run on copies in memory of the small
tables that it alters. The file itself is upgraded by the first transaction that writes to it, so a
command that only reads, fails or is killed leaves it in the format that it had.
"""

import contextlib
from collections.abc import Container, Iterator
from pathlib import Path

from featgraph.errors import FeatgraphError, quoted
from featgraph.store import steps
from featgraph.store.progress import log
from featgraph.store.session import Session, search_in
from featgraph.version import __version__

FORMAT_VERSION = 4
_PREVIEW = "featgraph.preview"

# The public views and macros that each format brought, and those that it defined anew. An upgrade
# touches no others, so what a user has made of them stays.
NEW_VIEWS = {
    1: (
        "nodes", "edges", "node_features", "models", "weights", "training_pairs", "evaluations",
        "folds", "scores", "pr_curves", "fold_results", "explainability", "comparisons",
        "link_score",
    ),
    2: ("interactions", "feature_terms", "ranks"),
    3: ("mixing", "edge_records", "differences", "effect_differences", "group_estimates"),
    4: ("node_numbers", "pair_values", "regressions", "coefficients", "aupr_errors"),
}  # fmt: skip
CHANGED_VIEWS = {
    2: ("models", "evaluations", "fold_results", "explainability", "link_score"),
    3: ("nodes", "models", "evaluations", "interactions"),
    4: (
        "models",
        "evaluations",
        "interactions",
        "link_score",
        "effect_differences",
        "group_estimates",
    ),
}


def foreign(path: Path) -> FeatgraphError:
    """The refusal of a file that featgraph did not write."""
    return FeatgraphError(
        f"{path} is not a featgraph database, and was left as it is. "
        "The database comes first in a command; `featgraph load` makes one under a new name."
    )


def create(session: Session) -> None:
    """Lay out the tables, views and macros of an empty file."""
    with session.transaction():
        session.run("store/tables.create", format=FORMAT_VERSION, featgraph=__version__)
        _create_views(session, public_steps())


def version_of(session: Session) -> int:
    """The format of the file. Refuse a file that is not ours, or that a later release wrote."""
    if not session.value("store/file_format.is_ours"):
        raise foreign(session.path)
    [(version, release)] = session.rows("store/file_format.version")
    if version > FORMAT_VERSION:
        raise FeatgraphError(
            f"{session.path} has format version {version}, from featgraph {release}; "
            f"this one reads up to {FORMAT_VERSION}. Upgrade featgraph to open it."
        )
    return int(version)


def previewing(session: Session, version: int) -> Session:
    """A session that sees an older file in the present format, without writing to it."""
    session.run("store/file_format.start_preview")
    if version >= 3:
        session.run("store/file_format.preview_since_3")
    session.search_first(_PREVIEW)
    _alter_tables(session, version)
    _create_views(session, public_steps())
    return _Upgrading(**vars(session))


def upgrade(session: Session) -> None:
    """Bring the file to the present format, if it is not there."""
    with _Upgrading(**vars(session)).transaction():
        pass


class _Upgrading(Session):
    """A session whose transactions start with the upgrade, if the file still needs it."""

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        # Other connections need the preview until the upgrade is committed.
        others = [name for name in self.catalogs if name != _PREVIEW]
        with super().transaction():
            self.run("store/file_format.leave_preview")
            warnings = _upgrade_file(self)
            if others:
                search_in(self.connection, others)
            yield
        self.catalogs[:] = others
        for warning in warnings:
            log.warning(warning)


def _upgrade_file(session: Session) -> list[str]:
    """Upgrade within a transaction. Return what the user should hear once that is committed."""
    version = version_of(session)
    if version == FORMAT_VERSION:
        return []
    new, changed = (
        {name for since, names in views.items() if since > version for name in names}
        for views in (NEW_VIEWS, CHANGED_VIEWS)
    )
    taken = dict(session.rows("store/file_format.taken_names"))
    left_out = {n for n in new | changed if n in taken and (n in new or taken[n] != "view")}
    _alter_tables(session, version)
    _create_views(session, (new | changed) - left_out)
    session.run("store/file_format.mark", format=FORMAT_VERSION, featgraph=__version__)
    return [
        f"Upgraded {session.path} from format {version} to {FORMAT_VERSION}. "
        "Earlier releases of featgraph no longer open it; SQL clients still do.",
        *(
            f"Your own {quoted([name])} is kept, so the file lacks featgraph's of that name."
            for name in sorted(left_out)
        ),
    ]


def _alter_tables(session: Session, version: int) -> None:
    for next_version in range(version + 1, FORMAT_VERSION + 1):
        session.run(f"store/file_format.to_{next_version}")


def public_steps() -> dict[str, str]:
    """The step that defines each public view or macro, in an order in which they can be run."""
    files = ("store/views", "store/link_score")
    return {name: f"{file}.{name}" for file in files for name in steps.texts(file)}


def _create_views(session: Session, names: Container[str]) -> None:
    session.run("store/private_views.create")
    for name, step in public_steps().items():
        if name in names:
            session.run(step)
