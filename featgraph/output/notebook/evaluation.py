"""What `Database.evaluation` gives."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa
from matplotlib.figure import Figure

from featgraph.errors import FeatgraphError, UsageError, counted, quoted
from featgraph.inference.effects import stored as stored_effects
from featgraph.learning.methods import registry
from featgraph.output.export import captions
from featgraph.output.notebook.display import as_html
from featgraph.output.report import figures, findings
from featgraph.output.report.overview_figure import overview_figure
from featgraph.output.report.reliability import reliability
from featgraph.questions.results.contents import effects_of
from featgraph.questions.results.evaluation import EvaluationResult, Run
from featgraph.questions.results.overview import Overview
from featgraph.store import catalog
from featgraph.store.session import Reader, Session

Names = str | Sequence[str] | None


class StoredEvaluation:
    """An evaluation in a file. Each method reads it anew, and leaves the file closed."""

    def __init__(self, read: Reader, name: str | None) -> None:
        self._read = read
        with read() as session:
            latest = next(reversed(catalog.names(session, "evaluation")), None)
            self.name = catalog.choose(session, "evaluation", latest if name is None else name)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[tuple[Session, EvaluationResult]]:
        with self._read() as session:
            name = catalog.choose(session, "evaluation", self.name)
            yield session, EvaluationResult.read(session, name)

    def __repr__(self) -> str:
        return f"<featgraph evaluation {self.name!r}>"

    def _repr_html_(self) -> str:
        with self._opened() as (session, result):
            rows = session.table("learning/evaluation/metrics.explainability", name=self.name)
        said = [f"The evaluation {quoted([self.name])}, on {counted(result.nodes, 'node')}."]
        if result.rows[0].folds:
            said[0] += f" By chance the AUPR is {result.chance:.2g}. {findings.lead(result) or ''}"
        if result.entry.is_stale:
            said.append("It is stale: the data have changed since.")
        return as_html(said, captions.of_evaluation(result.spec, result.cautions).on(rows))

    def rows(self) -> pa.Table:
        """Its rows of the view `explainability`, as `evaluate` returns them."""
        with self._opened() as (session, _):
            return session.table("learning/evaluation/metrics.explainability", name=self.name)

    def plot_overview(self, features: Names = None) -> Figure:
        """The AUPR of the feature sets, or of some in the given order, beside any effects."""
        with self._opened() as (session, result):
            order = list(dict.fromkeys(row.feature_set for row in _runs(result, features, None)))
            entry = effects_of(session, [result], result.spec.subset)
            effects = stored_effects.read(session, entry) if entry else None
        overview = Overview.joining(entry, effects, result, [])
        if features is not None:
            by_name = {row.name: row for row in overview.rows}
            overview = replace(overview, rows=[by_name[name] for name in order])
        with figures.style(order):
            return overview_figure(overview)

    def plot_curves(self, features: Names = None, method: Names = None) -> Figure:
        """Precision against recall in each fold, with a panel for each feature set and method."""
        with self._opened() as (session, result):
            parts = [(row, result.curves(session, row)) for row in _runs(result, features, method)]
        with figures.style(result.spec.features):
            return figures.panels(figures.pr_curves, parts)

    def plot_calibration(self, features: Names = None, method: Names = None) -> Figure:
        """Actual against predicted links, likewise, for the methods that give probabilities."""
        with self._opened() as (session, result):
            runs = _runs(result, features, method)
            runs = [row for row in runs if row.predicted_over_actual is not None]
            parts = [(row, result.calibration(session, row)) for row in runs]
        if not parts:
            raise FeatgraphError(
                f"Nothing here gives probabilities. Evaluate with method={registry.PREDICTOR!r} "
                "and the default non-links."
            )
        with figures.style(result.spec.features):
            return figures.panels(reliability, parts)


def _runs(result: EvaluationResult, features: Names, method: Names) -> list[Run]:
    """The rows for unpruned W of some feature sets and methods, in their order."""
    if not result.rows[0].folds:
        raise FeatgraphError(f"No fold of {quoted([result.entry.name])} has an AUPR to draw.")
    sets = _chosen("evaluated feature set", features, result.spec.features)
    methods = _chosen("evaluated method", method, [one.name for one in result.spec.methods])
    by_names = {(row.feature_set, row.method): row for row in result.whole}
    return [by_names[name, one] for name in sets for one in methods]


def _chosen(kind: str, asked: Names, known: Sequence[str]) -> Sequence[str]:
    names = known if asked is None else [asked] if isinstance(asked, str) else list(asked)
    if not names:
        raise UsageError(f"Name at least one {kind}, or leave the argument out.")
    for name in names:
        if name not in known:
            raise catalog.unknown(kind, str(name), known)
    return names
