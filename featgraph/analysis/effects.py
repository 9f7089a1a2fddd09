"""Estimating the effects, for all links or for each group of them, and storing a regression."""

from dataclasses import replace

from featgraph.analysis.default_controls import controlled_effects
from featgraph.analysis.default_sets import unions_beside_terms
from featgraph.errors import NothingToMeasureError, UnlinkedError, quoted
from featgraph.graph.subsets.narrowing import narrow
from featgraph.inference.comparison.groups import Groups
from featgraph.inference.effects import stored
from featgraph.inference.effects.estimate import estimate
from featgraph.inference.effects.result import Effects, tell
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session


def effects(
    session: Session, spec: EffectsSpec, name: str | None, may_replace: bool
) -> list[Effects]:
    """A fit for each group, or one. The specification has only the sets that were named so far."""
    spec = replace(spec, features=unions_beside_terms(session, spec))
    if name is not None:
        catalog.check_free(session, "regression", name, may_replace)
    if spec.grouping:
        groups = Groups.of(session, spec.subset, spec.grouping)
        fits = _of_groups(groups, controlled_effects(session, spec, groups.are_two_sided))
    else:
        narrow(session, spec.subset)
        spec = controlled_effects(session, spec)
        entry = stored.current(session, spec)
        fits = [stored.read(session, entry) if entry else estimate(session, spec)]
    tell(fits, session.cautions)
    if name is not None:
        stored.write(session, fits, name)
        log.info(f"Stored the regression {quoted([name])}.")
    return fits


def _of_groups(groups: Groups, spec: EffectsSpec) -> list[Effects]:
    session, fits, left_out = groups.session, [], list(groups.session.cautions)
    for place, label in enumerate(groups.labels):
        session.cautions.clear()
        try:
            with groups.only(place):
                fit = estimate(session, groups.spec_of(place, spec))
        except (NothingToMeasureError, UnlinkedError) as error:
            raise type(error)(f"In the group {quoted([label])}: {error}") from None
        fits.append(replace(fit, spec=spec, group_name=label, cautions=left_out + fit.cautions))
    session.cautions[:] = left_out
    return fits
