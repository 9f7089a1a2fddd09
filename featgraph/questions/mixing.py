"""Every tested cell of a model, significant or not."""

import shlex

import pyarrow as pa
import pyarrow.compute as pc

from featgraph.errors import FeatgraphError, quoted
from featgraph.graph.subsets.narrowing import narrow
from featgraph.learning.methods import registry
from featgraph.learning.methods.testing import MOST_KEPT_CELLS, Testing, keeps_all
from featgraph.learning.models.stored import Model
from featgraph.questions.top import Scope, find_feature
from featgraph.store.progress import log
from featgraph.store.session import Session


def all_cells(
    session: Session, model: Model, scope: Scope, inhibiting: bool, limit: int | None
) -> pa.Table:
    """The cells by rising p-value. Those that the model did not keep are tested again."""
    is_whole, features, ends = _has_all(session, model), model.features(session), []
    for label in (scope.from_, scope.to):
        if label is not None:
            wanted = pc.field("idx").isin(find_feature(session, model, label, scope.feature_set))
        else:
            sets = model.sets if scope.feature_set is None else [scope.feature_set]
            wanted = pc.field("set_name").isin(sets) & (pc.field("nodes") >= (scope.min_nodes or 0))
        ends.append(features.filter(wanted))
    session.run("questions/mixing.start")
    if not is_whole:
        _check_can_test(model, scope)
        end = int(scope.from_ is None)
        _test_again(session, model, end, ends[end]["idx"].to_pylist())
        log.info("Tested these cells again. Only the significant ones have a q-value.")
    rows = session.table(
        "questions/mixing.listed",
        id=model.id,
        sources=ends[0],
        targets=ends[1],
        diagonal=scope.diagonal,
        once=scope.lists_once(model),
        inhibiting=inhibiting,
        limit=limit,
    )
    return model.with_links(rows)


def _has_all(session: Session, model: Model) -> bool:
    """Whether the model keeps all tested cells. Refuse one that has no more than its weights."""
    [(rows, cells)] = session.rows(
        "questions/mixing.stored", id=model.id, undirected=model.undirected
    )
    if model.method.estimates_all and model.spec.keep is None:
        if cells == model.columns["tested_cells"]:
            return True
        if rows == model.cells and not keeps_all(model.columns["features"], model.undirected):
            return False
    control = [f"--control={name}" for name in model.spec.control] + model.spec.graph_flags()
    words = ["featgraph", "fit", str(session.path), f"--features={model.spec.features}", *control]
    raise FeatgraphError(
        f"The model {quoted([model.name])} does not have every tested cell. For --all, run: "
        + shlex.join([*words, f"--method={registry.MARGINAL}", f"--name={model.name}-all"])
    )


def _check_can_test(model: Model, scope: Scope) -> None:
    opening = (
        f"The model {quoted([model.name])} has over {MOST_KEPT_CELLS:,} cells, so it keeps only "
        "the significant ones"
    )
    if scope.from_ is None and scope.to is None:
        raise FeatgraphError(f"{opening}. Add --from or --to, to test those of one feature again.")
    if model.columns["stale"]:
        raise FeatgraphError(f"{opening}, and the data have changed since. Fit it again.")


def _test_again(session: Session, model: Model, end: int, places: list[int]) -> None:
    """Put the cells that have one of these features at this end into `_work.asked_cell`."""
    from featgraph.graph.encoding import Encoding
    from featgraph.graph.features import NodeFeatures
    from featgraph.graph.population import NO_FOLD, Population
    from featgraph.inference.cells.ratios import estimating

    assert isinstance(model.method, Testing)
    narrow(session, model.spec.subset, is_told=False)
    features = NodeFeatures.read(session, Population.gather(session, model.spec), model.sets)
    session.hold(features.nbytes)
    encoding = Encoding.of(session, features, model.method, NO_FOLD)
    with (
        model.spec.null.with_degrees().expectation(session, features, encoding, 0) as margins,
        estimating(session, margins, end) as estimator,
    ):
        rows = margins.idx.searchsorted(places).tolist()
        parts = [part for row in rows for part in estimator.cells(row=row)]
        tables = (part.where(part.p >= 0).estimated().table(margins) for part in parts)
        session.append("questions/mixing.add", tables)
