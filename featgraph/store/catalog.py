"""Finding feature sets, models, evaluations and nodes by name."""

import difflib
import itertools
from collections.abc import Container, Sequence

import numpy as np
from numpy.typing import NDArray

from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.store.session import Session

_HOW_TO_MAKE = {
    "feature set": ("--features", "load --features SET=FILE"),
    "model": ("--model", "fit"),
    "evaluation": ("--evaluation", "evaluate"),
    "comparison": ("--comparison", "compare"),
    "regression": ("--regression", "effects --name NAME"),
}


def unknown(kind: str, name: str, candidates: Sequence[str]) -> FeatgraphError:
    """The error for a name that is not there, with the nearest ones that are."""

    def likeness(candidate: str) -> float:
        return difflib.SequenceMatcher(None, name.lower(), candidate.lower()).ratio()

    nearest = sorted(candidates, key=likeness, reverse=True)[:3]
    hint = f"Nearest: {quoted(nearest)}." if nearest else "There are none yet."
    return FeatgraphError(f"There is no {kind} {quoted([name])}. {hint}")


def names(session: Session, kind: str) -> dict[str, int]:
    """The ids of the sets, or of the finished results of a kind, by name, oldest first."""
    return dict(session.rows("store/catalog.names", kind=kind))


def choose(session: Session, kind: str, name: str | None) -> str:
    """Check a name, or pick the only one that there is."""
    known = list(names(session, kind))
    option, command = _HOW_TO_MAKE[kind]
    if not known:
        raise FeatgraphError(f"{session.path} has no {kind} yet. Run `featgraph {command}`.")
    if name is None and len(known) > 1:
        raise FeatgraphError(f"Choose one {kind} with {option}: {quoted(known)}.")
    if name is not None and name not in known:
        raise unknown(kind, name, known)
    return known[0] if name is None else name


def union(session: Session, name: str | None) -> str:
    """Check a name such as `fields+affiliations`, or pick the only set that there is."""
    if not isinstance(name, str | None):
        raise UsageError(f"--features names one set, or a union such as 'a+b', not {name!r}.")
    parts = [None] if name is None else name.split("+")
    return "+".join(dict.fromkeys(choose(session, "feature set", part) for part in parts))


def unions(session: Session, asked: Sequence[str]) -> tuple[str, ...]:
    """Each name that was asked for, or else each feature set, without repeats."""
    wanted: Sequence[str | None] = asked or list(names(session, "feature set")) or [None]
    checked = (union(session, name) for name in wanted)
    return tuple({frozenset(name.split("+")): name for name in checked}.values())


def beside(session: Session, control: Container[str]) -> list[str]:
    """The feature sets that are no control, if any are. Within its strata, one shows nothing."""
    every = list(names(session, "feature set"))
    return [name for name in every if name not in control] or every


def first_free(name: str, taken: Container[str]) -> str:
    """The first of `name`, `name-2` and so on that is not taken."""
    numbered = (f"{name}-{number}" for number in itertools.count(2))
    return next(one for one in itertools.chain([name], numbered) if one not in taken)


def check_free(session: Session, kind: str, name: str, replace: bool) -> None:
    """Refuse to overwrite a name unasked."""
    if not isinstance(name, str) or not name.strip():
        raise UsageError(f"--name must be some text, not {name!r}.")
    if not replace and name in names(session, kind):
        raise FeatgraphError(
            f"The {kind} {quoted([name])} exists. Choose another --name, or pass --replace."
        )


def node_id(session: Session, label: str) -> int:
    """The id of a node."""
    found: int | None = session.value("store/catalog.node", label=label)
    if found is None and session.value("store/catalog.is_in_file", label=label):
        raise FeatgraphError(
            f"The node {quoted([label])} is outside the subset that the model was fitted on. "
            "`score` and `why` take any node, and `predict --with` any features."
        )
    if found is None:
        raise unknown("node", label, session.column("store/catalog.nodes_like", label=label))
    return found


def node_ids(session: Session) -> int:
    """The number of node ids, which count from 0. Retired nodes have some of them."""
    return int(session.value("store/catalog.node_ids"))


def node_count(session: Session) -> int:
    """The number of nodes."""
    return int(session.value("store/catalog.node_count"))


def set_sizes(session: Session, sets: Sequence[str]) -> tuple[int, int]:
    """The most nodes that one of these feature sets has, and all of their node features."""
    [(nodes, entries)] = session.rows("store/catalog.set_sizes", sets=sets)
    return nodes, entries


def link_count(session: Session) -> int:
    """The number of links in the file."""
    return int(session.value("store/catalog.link_count"))


def is_undirected(session: Session) -> bool:
    """Whether the file's graph is undirected."""
    return bool(session.value("store/catalog.is_undirected"))


def set_widths(session: Session) -> dict[str, int]:
    """For each feature set, the most features that it gives one node."""
    return {name: most or 0 for name, most in session.rows("store/catalog.set_widths")}


def attribute_values(session: Session, name: str) -> NDArray[np.int32]:
    """For each node id, the number of its value in a set with one value a node, or -1."""
    by_id = np.full(node_ids(session), -1, np.int32)
    for ids, values in session.array_batches("graph/strata.values", name=name):
        by_id[ids] = values
    return by_id


def has_dates(session: Session) -> bool:
    """Whether some nodes have different dates, or numbers in their place."""
    return bool(session.value("store/catalog.has_dates"))


def has_link_dates(session: Session) -> bool:
    """Whether some links have different dates."""
    return bool(session.value("store/catalog.has_link_dates"))


def carried(session: Session) -> list[str]:
    """Which of `weight`, `kind` and `date` some link has been given."""
    [flags] = session.rows("store/catalog.carried")
    return list(itertools.compress(("weight", "kind", "date"), flags))
