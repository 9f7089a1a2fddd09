"""Comparisons in the file."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.provenance import entries
from featgraph.store import catalog
from featgraph.store.session import Session
from featgraph.version import __version__

if TYPE_CHECKING:
    from featgraph.inference.comparison.contrasts import Contrasts, Estimates
    from featgraph.kernels.jit import Doubles

DEFAULT_NAME = "comparison"


class About(NamedTuple):
    """What a comparison says of itself."""

    groups: list[str]
    group_links: list[int]
    tested_cells: int
    is_weighted: bool
    strata: str | None
    notes: list[str]
    cautions: list[str]


class Part(NamedTuple):
    """The effects, or the cells."""

    names: pa.Table
    estimates: "Estimates"
    contrasts: "Contrasts"
    q: "Doubles"
    joint_p: "Doubles"  # NaN for cells


def name_for(
    session: Session, spec: ComparisonSpec, name: str | None, replace: bool
) -> tuple[str, bool]:
    """The name that it gets, and whether the file has it under that name as it would come out."""
    same = [one for one in entries(session, ComparisonSpec) if one.spec == spec]
    same = [one for one in same if name in (None, one.name)]
    if same:
        return same[0].name, same[0].is_current(spec) and not replace
    if name is not None:
        catalog.check_free(session, "comparison", name, replace)
        return name, False
    return catalog.first_free(
        DEFAULT_NAME, () if replace else catalog.names(session, "comparison")
    ), False


def write(
    session: Session, name: str, spec: ComparisonSpec, about: About, parts: list[Part]
) -> None:
    """Store it in place of any of its name."""
    known = catalog.names(session, "comparison")
    new, first = max(known.values(), default=0) + 1, 0
    with session.transaction():
        session.run("inference/comparison/stored.delete", id=known.get(name))
        values = {"settings": spec.to_json(), "inputs": spec.inputs, "featgraph": __version__}
        session.run(
            "inference/comparison/stored.add", id=new, name=name, **values, **about._asdict()
        )
        for names, estimates, contrasts, q, joint_p in parts:
            term, place = np.indices(estimates.weights.shape).reshape(2, -1)
            columns = {key: table.ravel() for key, table in estimates._asdict().items()}
            session.run(
                "inference/comparison/stored.add_part",
                id=new,
                first=first,
                fdr=spec.fdr,
                names=names.append_column("number", pa.array(np.arange(len(names)))),
                estimates=pa.table(columns | {"term": term, "place": place}),
                contrasts=pa.table(contrasts._asdict() | {"q": q, "joint_p": joint_p}),
            )
            first += len(names)


def drop(session: Session, name: str) -> None:
    """Remove one."""
    old = catalog.names(session, "comparison")[catalog.choose(session, "comparison", name)]
    with session.transaction():
        session.run("inference/comparison/stored.delete", id=old)
