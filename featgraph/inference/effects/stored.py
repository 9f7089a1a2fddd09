"""Effects in the file: an analysis's own, and *regressions*, which have a name.

A regression has a fit for each group of links, or just one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from featgraph.inference.effects.result import Effect, Effects
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.provenance import Entry, entries
from featgraph.store import catalog
from featgraph.store.session import Session
from featgraph.version import __version__

# The place of an intercept among a fit's rows.
INTERCEPT_PLACE = -1


class Regression(NamedTuple):
    """One that was stored."""

    name: str
    fits: list[Effects]
    is_stale: bool


def current(session: Session, spec: EffectsSpec) -> Entry | None:
    """The effects of an analysis that estimating these would give again."""
    return next((one for one in entries(session, EffectsSpec) if one.is_current(spec)), None)


def read(session: Session, entry: Entry) -> Effects:
    """Read those of an entry."""
    assert isinstance(entry.spec, EffectsSpec)
    return _read(session, entry.id, entry.spec)


def _read(session: Session, fit_id: int, spec: EffectsSpec) -> Effects:
    [about] = session.table("inference/effects/stored.about", id=fit_id).to_pylist()
    stored = session.table("inference/effects/stored.rows", id=fit_id).to_pylist()
    rows = {row.pop("place"): Effect(**row) for row in stored}
    intercept = rows.pop(INTERCEPT_PLACE, None)
    return Effects(spec=spec, rows=list(rows.values()), intercept=intercept, **about)


def read_regression(session: Session, name: str | None) -> Regression:
    """That of a name, or else the latest."""
    if name is None:
        name = next(reversed(catalog.names(session, "regression")), None)
    name = catalog.choose(session, "regression", name)
    found = session.rows("inference/effects/stored.named", name=name)
    fits = [
        _read(session, fit_id, EffectsSpec.from_json(settings, name))
        for fit_id, settings, _ in found
    ]
    return Regression(name, fits, found[0][2])


def write(session: Session, fits: Sequence[Effects], name: str | None = None) -> None:
    """Store them, in place of any of their name or, without one, of their specification."""
    spec, first = fits[0].spec, session.value("inference/effects/stored.next_id")
    old = _ids(session, name)
    if name is None:
        old = [one.id for one in entries(session, EffectsSpec) if one.spec == spec]
    with session.transaction():
        session.run("inference/effects/stored.delete", ids=old)
        for fit_id, fit in enumerate(fits, first):
            rows = dict(enumerate(fit.rows))
            if fit.intercept:
                rows[INTERCEPT_PLACE] = fit.intercept
            session.run(
                "inference/effects/stored.add",
                id=fit_id,
                name=name,
                settings=spec.to_json(),
                inputs=spec.inputs,
                featgraph_version=__version__,
                effects=pa.Table.from_pylist([{"place": n} | rows[n]._asdict() for n in rows]),
                **vars(fit),
            )


def drop(session: Session, name: str) -> None:
    """Remove a regression."""
    old = _ids(session, catalog.choose(session, "regression", name))
    with session.transaction():
        session.run("inference/effects/stored.delete", ids=old)


def _ids(session: Session, name: str | None) -> list[int]:
    return list(session.column("inference/effects/stored.named", name=name))
