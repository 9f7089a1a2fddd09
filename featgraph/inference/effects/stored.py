"""Effects in the file. An analysis keeps its own there, so that its report can be made again."""

import pyarrow as pa

from featgraph.inference.effects.result import Effect, Effects
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.provenance import Entry, entries
from featgraph.store.session import Session
from featgraph.version import __version__


def current(session: Session, spec: EffectsSpec) -> Entry | None:
    """The stored effects that estimating these would give again."""
    return next((one for one in entries(session, EffectsSpec) if one.is_current(spec)), None)


def read(session: Session, entry: Entry) -> Effects:
    """Read those of an entry."""
    assert isinstance(entry.spec, EffectsSpec)
    [about] = session.rows("inference/effects/stored.about", id=entry.id)
    rows = [Effect(*row) for row in session.rows("inference/effects/stored.rows", id=entry.id)]
    return Effects(entry.spec, rows, *about)


def write(session: Session, effects: Effects) -> None:
    """Store them, in place of any earlier ones of the same specification."""
    spec, stored = effects.spec, entries(session, EffectsSpec)
    rows = [{"place": place} | row._asdict() for place, row in enumerate(effects.rows)]
    with session.transaction():
        session.run(
            "inference/effects/stored.delete", ids=[one.id for one in stored if one.spec == spec]
        )
        session.run(
            "inference/effects/stored.add",
            id=stored[0].id + 1 if stored else 1,
            settings=spec.to_json(),
            inputs=spec.inputs,
            featgraph_version=__version__,
            effects=pa.Table.from_pylist(rows),
            **vars(effects),
        )
