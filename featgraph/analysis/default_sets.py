"""Completing a specification with its feature sets."""

from featgraph.choices import NO_FEATURES
from featgraph.errors import UsageError
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.store import catalog
from featgraph.store.session import Session


def unions_beside_terms(session: Session, spec: EffectsSpec | ComparisonSpec) -> tuple[str, ...]:
    """The sets that were named, or else each one. Beside terms there need be none."""
    sets = catalog.names(session, "feature set")
    if spec.features == (NO_FEATURES,) and NO_FEATURES not in sets:
        if not spec.term:
            raise UsageError(f"--features {NO_FEATURES} leaves nothing to estimate. Add a --term.")
        return ()
    if spec.term and not spec.features:
        return tuple(name for name in sets if name not in spec.control)
    return catalog.unions(session, spec.features or catalog.beside(session, spec.control))
