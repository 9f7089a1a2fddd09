"""The strongest cells of W, and its row and column sums."""

import math
import shlex
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from featgraph.choices import Direction
from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.learning.methods import registry
from featgraph.learning.models.significance import Significance
from featgraph.learning.models.stored import Model
from featgraph.store.catalog import unknown
from featgraph.store.progress import log
from featgraph.store.session import Session

# The default minimum support never leaves fewer features than this.
FEWEST_FEATURES = 10


@dataclass(frozen=True)
class Scope:
    """Which cells are asked for."""

    min_nodes: int | None = None
    from_: str | None = None
    to: str | None = None
    diagonal: bool = True
    feature_set: str | None = None  # of the features that are not named

    def check(self, model: Model) -> None:
        """Refuse a set that the model lacks."""
        if self.feature_set not in (None, *model.sets):
            raise FeatgraphError(
                f"The model {quoted([model.name])} has no set {quoted([self.feature_set])}. "
                f"Give --features one of {quoted(model.sets)}."
            )

    def lists_once(self, model: Model) -> bool:
        """Whether a cell stands for its mirror image too."""
        return model.undirected and self.from_ is None and self.to is None


def default_min_nodes(model: Model, features: pa.Table) -> int:
    """A quarter of the root of the node count: 8 for a thousand nodes, 250 for a million.

    Significant cells need no such guard against noise.
    """
    if model.method.tests_cells:
        return 1
    support = np.sort(np.array(features["nodes"]))[::-1]
    return int(max(1, min(round(math.sqrt(model.nodes) / 4), support[:FEWEST_FEATURES][-1])))


def fitted_features(features: pa.Table, min_nodes: int = 0) -> int:
    """How many of a model's features it did not leave out, among those with enough nodes."""
    is_fitted = (np.array(features["scale"]) > 0) & (np.array(features["nodes"]) >= min_nodes)
    return int(is_fitted.sum())


def supported(session: Session, model: Model, min_nodes: int | None) -> int:
    """How many features have enough support. They are the first, since W is ordered by support."""
    features = model.features(session)
    least = default_min_nodes(model, features) if min_nodes is None else min_nodes
    count = int((np.array(features["nodes"]) >= least).sum())
    if min_nodes is None and count < len(features):
        log.info(
            f"Showing the {count:,} of {len(features):,} features that at least "
            f"{counted(least, 'node')} have; --min-nodes changes that."
        )
    return count


def find_feature(
    session: Session, model: Model, label: str, feature_set: str | None = None
) -> list[int]:
    """The places in W of the features with this name: in the given set, or else in each."""
    found = session.rows("questions/top.feature", id=model.id, label=label)
    if not found:
        nearest = session.column("questions/top.features_like", id=model.id, label=label)
        raise unknown("feature", label, nearest)
    found = [row for row in found if row[2] == feature_set] or found
    if not any(scale for _, scale, _ in found):
        raise FeatgraphError(
            f"The model left out {quoted([label])} as too rare. "
            "Fit it with a lower --min-nodes or a higher --max-features."
        )
    return [idx for idx, scale, _ in found if scale]


def cells(
    session: Session,
    model: Model,
    sign: int,
    limit: int | None,
    scope: Scope,
) -> pa.Table:
    """The highest cells (sign 1), the lowest (-1), or those farthest from neutral (0).

    Significant cells go by the end of their interval that is nearer to no effect.
    """
    ends, own = (scope.from_, scope.to), scope.feature_set
    count = supported(session, model, scope.min_nodes) if None in ends else 0
    sources, targets = (
        [(0, count - 1)]
        if label is None
        else [(i, i) for i in find_feature(session, model, label, own)]
        for label in ends
    )
    absent = model.method.absent
    if sign < 0 and absent:
        log.info(
            f"{absent.method} stores no cell for features that never link, "
            "and those weigh less still."
        )
    tested = model.method.tests_cells
    session.run("questions/top.start")
    for rows in sources:
        for columns in targets:
            session.run(
                "questions/top.gather_significant" if tested else "questions/top.gather",
                id=model.id,
                first_h=rows[0],
                last_h=rows[1],
                first_k=columns[0],
                last_k=columns[1],
                sign=sign,
                neutral=model.neutral_weight,
                # Where absent cells weigh least, all are negative and the sign only sets the order.
                signed=not absent,
                source_set=own if scope.from_ is None else None,
                target_set=own if scope.to is None else None,
                diagonal=scope.diagonal,
                once=scope.lists_once(model),
                limit=limit,
            )
    return _gathered(session, model, limit)


def among(session: Session, model: Model, places: list[int] | None) -> pa.Table:
    """The stored cells between some features, or all, the farthest from neutral first."""
    session.run("questions/top.start")
    values = {"idx": places, "neutral": model.neutral_weight, "once": model.undirected}
    session.run("questions/top.gather_among", id=model.id, **values)
    return _gathered(session, model, None)


def _gathered(session: Session, model: Model, limit: int | None) -> pa.Table:
    tested = model.method.tests_cells
    step = "questions/top.with_evidence" if tested else "questions/top.labelled"
    found = session.table(step, id=model.id, limit=limit)
    found = model.with_links(found) if tested else found
    return found.drop_columns("unstable") if model.method.estimates_all else found


def advise(session: Session, model: Model, rows: pa.Table) -> None:
    """Say how far the listed rows can be trusted."""
    for caution in model.columns["cautions"] or ():
        log.info(caution)
    if model.method.tests_cells:
        significance = Significance.of(session, model)
        significance.tell()
        if significance.found and not len(rows) and "p_value" not in rows.column_names:
            log.warning(
                "Nothing is significant among the cells that were asked for. Those with fewer "
                "links than expected are listed with --inhibiting, and the others without."
            )
        if strata := model.columns["strata"]:
            log.info(f"The model controls for {strata}.")
        if model.is_weighted and "links" in rows.column_names:
            log.info("The model goes by the links' weights: links and expected are sums of those.")
        meaning = ratio_meaning(model) if len(rows) and "links" in rows.column_names else None
        if meaning:
            log.info(f"times_expected is not links / expected here. {meaning}")
    elif model.caution:
        words = ["featgraph", "fit", str(session.path), "--features", model.spec.features]
        if model.has_terms:
            log.info("This model's scores also have an embedding and popularity; `why` shows all.")
        log.info(
            f"{model.caution} To test them, run: "
            + shlex.join([*words, *model.spec.graph_flags(), "--method", registry.JOINT])
        )


def ratio_meaning(model: Model) -> str | None:
    """What `times_expected` is, unless it is links over expected links."""
    if not model.method.estimates_all:
        return (
            "It is the factor by which the two features multiply the rate of links, given the "
            "degrees and all other cells of the fit. links and expected are for the pair by itself."
        )
    if model.spec.control:
        return "Within strata a pair's own links add to those expected; that is taken off both."
    return None


def sums(
    session: Session,
    model: Model,
    side: Direction,
    sign: int,
    limit: int | None,
    scope: Scope,
) -> pa.Table:
    """The features whose row (out-links) or column (in-links) of W sums highest or lowest."""
    absent = model.method.absent
    with session.progress.phase("Summing W"):
        return session.table(
            "questions/top.sums",
            id=model.id,
            by_row=side == "out",
            count=supported(session, model, scope.min_nodes),
            feature_set=scope.feature_set,
            floor=absent.floor if absent else 0.0,
            by_rarity=bool(absent and absent.by_rarity),
            diagonal=scope.diagonal,
            sign=sign,
            limit=limit,
        )
