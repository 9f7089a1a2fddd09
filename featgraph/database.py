"""The Python API: a method for each command.

Each method imports its own work, so that a quick question does not wait for numba or matplotlib.
"""

import contextlib
import functools
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack, cast

import pyarrow as pa

from featgraph import choices
from featgraph.arguments import (
    Output,
    comma_list,
    controls,
    deliver,
    deliver_whole,
    expression,
    known,
    label,
    page_to_write,
    part_of_graph,
    several,
    split_training,
)
from featgraph.errors import (
    FeatgraphError,
    UsageError,
    check_choice,
    check_seed,
    check_share,
    check_whole,
)
from featgraph.export import captions
from featgraph.methods import registry
from featgraph.methods.options import Options, Training
from featgraph.methods.testing import Testing
from featgraph.models.significance import Significance
from featgraph.models.stored import Model
from featgraph.spec import ComparisonSpec, EffectsSpec, EvaluationSpec, FitSpec, Spec
from featgraph.store import catalog
from featgraph.store.budget import Resources
from featgraph.store.connect import Access, open_session, whole_new
from featgraph.store.paths import PathLike, to_path
from featgraph.store.progress import log
from featgraph.store.session import Session
from featgraph.subsets.narrowing import narrow

if TYPE_CHECKING:
    from featgraph.notebook.evaluation import StoredEvaluation
    from featgraph.notebook.model import StoredModel


class Database:
    """One `.duckdb` file with a graph, its feature sets, models and evaluations.

    The file is open only while a method runs, and read-only unless the method writes.
    `memory_limit`, `threads`, `temp_dir` and `quiet` apply to every call; a call can override them.
    """

    def __init__(self, path: PathLike, **resources: Unpack[Resources]) -> None:
        self.path = to_path(path)
        self._resources = known(resources, Resources)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        """Nothing is left to close: every call has released the file."""

    def __repr__(self) -> str:
        return f"Database({str(self.path)!r})"

    def _session(
        self,
        access: Access,
        resources: Mapping[str, Any],
        path: Path | None = None,
        *,
        as_stored: bool = False,
    ) -> contextlib.AbstractContextManager[Session]:
        merged = cast(Resources, self._resources | known(resources, Resources))
        return open_session(path or self.path, access, merged, as_stored)

    def _is_quiet(self, resources: Resources) -> bool:
        return bool((self._resources | known(resources, Resources)).get("quiet"))

    @contextlib.contextmanager
    def _model(self, name: str | None, resources: Resources) -> Iterator[tuple[Session, Model]]:
        with self._session("read", resources) as session:
            model = Model.open(session, name)
            if subset := model.spec.subset:
                log.info(f"The model was fitted on {subset}.")
            yield session, model

    def demo(
        self, *, seed: int = 0, replace: bool = False, **resources: Unpack[Resources]
    ) -> pa.Table:
        """Load a small synthetic citation graph, analyze it, and write the report beside it.

        The file also gets a model and an evaluation with the paper's methods, whose rows of
        `explainability` are returned.
        """
        from featgraph.report import notebook
        from featgraph.synthetic.demo import citation_graph

        resources = cast(Resources, self._resources | known(resources, Resources))
        check_seed(seed)
        page = self.path.with_suffix(".html")
        if page.exists() and not self.path.exists() and not replace:
            raise FeatgraphError(f"{page} exists. Choose another name, or pass --replace.")
        with whole_new(self.path, replace) as place:
            new = Database(place, **resources | {"quiet": True})
            edges, features = citation_graph(seed)
            new.load(edges, features, directed=True)
            new.fit("fields", average=True, seed=seed)
            results = new.evaluate(seed=seed)
            findings = new.analyze(page, seed=seed)
        if not resources.get("quiet"):
            for finding in findings["finding"].to_pylist():
                log.info(f"\n{finding}")
            notebook.show(page.read_text("utf-8"))
        return results

    def load(
        self,
        edges: Any = None,
        features: Any = None,
        nodes: Any = None,
        *,
        mag: PathLike | None = None,
        openalex: PathLike | Sequence[PathLike] | None = None,
        undirected: bool = False,
        columns: str | Sequence[str | int] | None = None,
        delimiter: str | None = None,
        header: bool | None = None,
        encoding: str | None = None,
        split: str | None = None,
        replace: bool = False,
        directed: bool = False,
        sides: str | Sequence[str] | None = None,
        layout: choices.Layout | None = None,
        skip: int | None = None,
        missing: str | Sequence[str] | None = None,
        where: str | None = None,
        bins: str | Sequence[str] | Mapping[str, Any] | None = None,
        words: str | Sequence[str] | Mapping[str, Any] | None = None,
        weight: str | int | None = None,
        kind: str | int | None = None,
        date: str | int | None = None,
        weighted: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Add links, feature sets and nodes, making the file if need be. Return what was read.

        An input is a path, a glob, a table, a sparse matrix or a networkx graph, or a list of
        them. `features` maps set names to inputs, or is a list of `SET=FILE`.
        """
        from featgraph.ingest.load import load
        from featgraph.ingest.options import recipes
        from featgraph.ingest.options.read_options import ReadOptions
        from featgraph.ingest.staging.numbering import Staging

        if directed and undirected:
            raise UsageError("Give --directed or --undirected, not both.")
        options = ReadOptions(
            columns=comma_list(columns),
            delimiter=delimiter,
            header=header,
            encoding=encoding,
            split=split,
            skip=skip,
            layout=layout,
            missing=comma_list(missing),
            where=label(where),
            sides=comma_list(sides),
            undirected=bool(undirected) if directed or undirected else None,
            recipes=recipes.parse(bins, words),
            weight=label(weight),
            kind=label(kind),
            date=label(date),
            weighted=bool(weighted),
        )
        with self._session("create", resources) as session:
            staging = Staging(session, replace, options.undirected)
            return load(staging, edges, features, nodes, mag, openalex, options)

    def generate(
        self,
        nodes: int | None = None,
        *,
        activation: choices.Activation | None = None,
        weights: choices.Distribution | None = None,
        steepness: float | None = None,
        theta: float | None = None,
        alpha: float | None = None,
        beta: float | None = None,
        c: float | None = None,
        like: PathLike | None = None,
        model: str | None = None,
        seed: int = 0,
        replace: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Make this file a synthetic graph whose true W is the model `planted`. Return `info`.

        The graph is one of the paper's or, with `like`, is drawn from a model of another file
        over that file's nodes and features.
        """
        from featgraph.questions.info import info
        from featgraph.synthetic import generate

        check_seed(seed)
        shape = generate.Shape(activation, steepness, theta)
        given = {"nodes": nodes, "weights": weights, "alpha": alpha, "beta": beta, "c": c}
        given = {name: value for name, value in given.items() if value is not None}
        if like is not None and given:
            raise UsageError(f"--{next(iter(given))} is not used with --like, which has its own.")
        if like is None and model is not None:
            raise UsageError("--model names a model of the file given with --like.")
        if like is not None and os.path.realpath(to_path(like)) == os.path.realpath(self.path):
            raise UsageError("--like must name another file than the one to make.")
        buffet = generate.Buffet(**cast(dict[str, Any], given))
        with (
            whole_new(self.path, replace) as place,
            self._session("create", resources, place) as session,
        ):
            if like is None:
                generate.from_buffet(session, buffet, shape, seed)
            else:
                with Database(like, **self._resources)._model(model, resources) as (source, stored):
                    generate.twin(session, source, stored, shape, seed)
            return info(session, distance=False, seed=seed)

    def info(
        self, *, distance: bool = False, seed: int = 0, **resources: Unpack[Resources]
    ) -> pa.Table:
        """A row for the graph, and one for each feature set, model and evaluation."""
        from featgraph.questions.info import info

        if distance:
            check_seed(seed)
        with self._session("read", resources) as session:
            return info(session, distance, seed)

    def analyze(
        self,
        output: PathLike,
        features: str | Sequence[str] | None = None,
        *,
        control: str | Sequence[str] | None = None,
        fdr: float | None = None,
        min_nodes: int | None = None,
        max_features: int | None = None,
        folds: int | None = None,
        seed: int = 0,
        figures: PathLike | None = None,
        figure_format: choices.FigureFormat | None = None,
        scheduler: Any = None,
        only_links: str | None = None,
        only_nodes: str | None = None,
        unweighted: bool = False,
        example_links: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Evaluate the feature sets, test their interactions, write a report, return the findings.

        Results that the file already holds are used again while they are current. Dates and two
        sides are controlled for, unless `control` has "none". `scheduler` is as for `evaluate`.
        """
        from featgraph.analysis.analyze import analyze
        from featgraph.analysis.plan import Request
        from featgraph.report.page import Destination

        destination = Destination.of(
            output, figures, figure_format, self._is_quiet(resources), example_links
        )
        options = Options(fdr=fdr, min_nodes=min_nodes, max_features=max_features)
        check_seed(seed)
        check_whole("--folds", folds, 2)
        testing = registry.resolve_methods([registry.MARGINAL, registry.JOINT], options)
        compared = registry.resolve_methods(registry.ANALYZED, options | {"fdr": None})
        part = part_of_graph(only_links, only_nodes, unweighted)
        shared = Spec(seed=seed, **controls(control), **part)
        request = Request(several(features), compared, testing, folds, shared)
        opener = functools.partial(self._session, resources=resources)
        return pa.table({"finding": analyze(opener, request, destination, scheduler)})

    def effects(
        self,
        features: str | Sequence[str] | None = None,
        *,
        control: str | Sequence[str] | None = None,
        degrees: bool = True,
        seed: int = 0,
        output: Output = None,
        only_links: str | None = None,
        only_nodes: str | None = None,
        unweighted: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """For each set, the factor by which sharing a value multiplies the rate of links.

        Without `degrees`, these are the odds ratios of ergm's `edges + nodematch`.
        """
        from featgraph.default_controls import controlled_effects
        from featgraph.effects import stored
        from featgraph.effects.estimate import estimate

        check_seed(seed)
        chosen, part = controls(control), part_of_graph(only_links, only_nodes, unweighted)
        with self._session("read", resources) as session:
            names = several(features) or catalog.beside(session, chosen["control"])
            unions = catalog.unions(session, names)
            spec = EffectsSpec(features=unions, degrees=bool(degrees), seed=seed, **chosen, **part)
            narrow(session, spec.subset)
            spec = controlled_effects(session, spec)
            entry = stored.current(session, spec)
            effects = stored.read(session, entry) if entry else estimate(session, spec)
            effects.tell(session.cautions)
            return captions.of_effects(effects).on(deliver_whole(effects.table(), output))

    def compare(
        self,
        by: str,
        features: str | Sequence[str] | None = None,
        name: str | None = None,
        *,
        control: str | Sequence[str] | None = None,
        fdr: float | None = None,
        min_nodes: int | None = None,
        max_features: int | None = None,
        seed: int = 0,
        replace: bool = False,
        output: PathLike | None = None,
        only_links: str | None = None,
        only_nodes: str | None = None,
        unweighted: bool = False,
        example_links: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """The cells that differ between the groups of links that the SQL expression `by` makes.

        The sets' effects are in the view `effect_differences`. `output` is a page that draws both.
        """
        from featgraph.analysis.compare import compare

        check_seed(seed)
        options = Options(fdr=fdr, min_nodes=min_nodes, max_features=max_features)
        [method], chosen = registry.resolve_methods([registry.JOINT], options), controls(control)
        assert isinstance(method, Testing)
        part = part_of_graph(only_links, only_nodes, unweighted)
        page = None if output is None else page_to_write(output)
        with self._session("write", resources) as session:
            names = several(features) or catalog.beside(session, chosen["control"])
            spec = ComparisonSpec(
                by=expression("--by", by) or "",
                features=catalog.unions(session, names),
                method=method,
                seed=seed,
                **chosen,
                **part,
            )
            return compare(
                session, spec, name, replace, page, self._is_quiet(resources), example_links
            )

    def fit(
        self,
        features: str | None = None,
        method: str = registry.DEFAULT,
        name: str | None = None,
        *,
        non_links: choices.NonLinks | None = None,
        control: str | Sequence[str] | None = None,
        keep_pairs: bool = False,
        seed: int = 0,
        replace: bool = False,
        only_links: str | None = None,
        only_nodes: str | None = None,
        unweighted: bool = False,
        **options: Unpack[Training],
    ) -> pa.Table:
        """Learn W for a feature set or a union `a+b`, store it, and return its summary."""
        from featgraph.default_controls import controlled_fit
        from featgraph.models.fit import fit

        check_seed(seed)
        check_choice("--non-links", "uniform" if non_links is None else non_links, choices.NonLinks)
        tuning, resources = split_training(options)
        [chosen] = registry.resolve_methods([method], tuning, baselines=False)
        part = part_of_graph(only_links, only_nodes, unweighted)
        with self._session("write", resources) as session:
            union = catalog.union(session, features)
            values = controls(control) | part
            spec = FitSpec.of(chosen, non_links, features=union, seed=seed, **values)
            narrow(session, spec.subset)
            summary = fit(session, controlled_fit(session, spec), name, replace, keep_pairs)
            if chosen.tests_cells:
                outcome = Significance.of(session, Model.open(session, summary["model"][0].as_py()))
                log.info(outcome.scope)
                outcome.tell()
            return summary

    def evaluate(
        self,
        features: str | Sequence[str] | None = None,
        method: str | Sequence[str] | None = None,
        name: str | None = None,
        *,
        folds: int = 10,
        folds_by: choices.FoldsBy = "random",
        test_pairs: choices.TestPairs = choices.WITHIN,
        non_links: choices.NonLinks = choices.UNIFORM,
        control: str | Sequence[str] | None = None,
        keep: float | Sequence[float] | None = None,
        rank: bool = False,
        keep_missing: bool = False,
        max_test_pairs: int | None = None,
        seed: int = 0,
        replace: bool = False,
        scheduler: Any = None,
        only_links: str | None = None,
        only_nodes: str | None = None,
        unweighted: bool = False,
        **options: Unpack[Training],
    ) -> pa.Table:
        """Cross-validate methods on feature sets, and return the rows of `explainability`.

        With `folds_by="time"`, the test pairs are `touching` unless they are named, and with a
        `control` the non-links are degree-matched. With `scheduler`, an address or a
        `distributed.Client`, the folds run on that Dask cluster.
        """
        from featgraph.cluster.opening import open_executor
        from featgraph.evaluation.evaluate import evaluate

        tuning, resources = split_training(options)
        methods = registry.resolve_methods(several(method) or registry.COMPARED, tuning)
        shares = several(keep)
        for share in shares:
            check_share("--keep", share)
        if shares and all(one.is_baseline for one in methods):
            raise UsageError(
                f"--keep is not used by {methods[0].name}, which learns no cells to prune."
            )
        check_choice("--test-pairs", test_pairs, choices.TestPairs)
        check_choice("--folds-by", folds_by, choices.FoldsBy)
        check_choice("--non-links", non_links, choices.NonLinks)
        check_seed(seed)
        check_whole("--folds", folds, 1 if folds_by == "time" else 2, is_needed=True)
        check_whole("--max-test-pairs", max_test_pairs, 2)
        part = part_of_graph(only_links, only_nodes, unweighted)
        if test_pairs is choices.WITHIN:
            test_pairs = "touching" if folds_by == "time" else "within"
        with self._session("write", resources) as session:
            spec = EvaluationSpec.of(
                features=catalog.unions(session, several(features)),
                methods=tuple(methods),
                folds=folds,
                test_pairs=test_pairs,
                keep=tuple(sorted({1.0, *shares}, reverse=True)),
                seed=seed,
                non_links=non_links,
                rank=bool(rank),
                folds_by=folds_by,
                keep_missing=bool(keep_missing),
                max_test_pairs=max_test_pairs,
                **controls(control),
                **part,
            )
            narrow(session, spec.subset)
            with open_executor(session, scheduler) as executor:
                rows = evaluate(session, spec, name, replace, executor)
            return captions.of_evaluation(spec, session.cautions).on(rows)

    def top(
        self,
        model: str | None = None,
        *,
        from_: str | None = None,
        to: str | None = None,
        inhibiting: bool = False,
        min_nodes: int | None = None,
        diagonal: bool = True,
        sums: choices.Direction | None = None,
        features: str | None = None,
        all: bool = False,
        limit: int = choices.TOP_ROWS,
        output: Output = None,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """The strongest cells of W or, with `sums`, the features that most foster links.

        With `all`, every tested cell of a lift model, and with no `limit` unless one is given.
        """
        from featgraph.questions import top

        check_whole("--limit", limit, 1)
        check_whole("--min-nodes", min_nodes, 0)
        sign = -1 if inhibiting else 1
        if sums is not None:
            check_choice("--sums", sums, choices.Direction)
            if from_ is not None or to is not None or all:
                raise UsageError("--sums ranks features, so it takes no --from, --to or --all.")
        scope = top.Scope(min_nodes, label(from_), label(to), diagonal, features)
        with self._model(model, resources) as (session, stored):
            scope.check(stored)
            if sums is not None:
                rows = top.sums(session, stored, sums, sign, limit, scope)
            elif all:
                from featgraph.questions.mixing import all_cells

                most = None if limit is choices.TOP_ROWS else limit
                rows = all_cells(session, stored, scope, inhibiting, most)
            else:
                rows = top.cells(session, stored, sign, limit, scope)
            top.advise(session, stored, rows)
            return captions.of_model(stored, sums).on(deliver_whole(rows, output))

    def why(
        self,
        source: str,
        target: str,
        model: str | None = None,
        *,
        limit: int = 20,
        output: Output = None,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """The cells behind a pair's score, largest first. The contributions sum to the score."""
        from featgraph.questions.why import why

        check_whole("--limit", limit, 1)
        with self._model(model, resources) as (session, stored):
            return deliver_whole(why(session, stored, str(source), str(target), limit), output)

    def score(
        self,
        pairs: Any,
        model: str | None = None,
        *,
        output: Output = None,
        columns: str | Sequence[str | int] | None = None,
        delimiter: str | None = None,
        header: bool | None = None,
        encoding: str | None = None,
        skip: int | None = None,
        sides: str | Sequence[str] | None = None,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Score pairs, given as `load` takes edges, in their order. An unknown node scores null.

        With `output`, a file or a function, the rows go there piece by piece and none are returned.
        """
        from featgraph.ingest.options.read_options import ReadOptions
        from featgraph.questions.score import score

        options = ReadOptions(
            columns=comma_list(columns),
            delimiter=delimiter,
            header=header,
            encoding=encoding,
            skip=skip,
            sides=comma_list(sides),
            layout="pairs",
        )
        with self._model(model, resources) as (session, stored):
            return deliver(score(session, stored, pairs, options), output)

    def predict(
        self,
        node: str | None = None,
        model: str | None = None,
        *,
        with_: str | Sequence[str] | None = None,
        incoming: bool = False,
        limit: int = 20,
        output: Output = None,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """The likeliest missing links of a node, or of a new node `with_` these features."""
        from featgraph.questions.predict import predict

        check_whole("--limit", limit, 1)
        features = [str(feature) for feature in several(with_)]
        if (node is None) != bool(features):
            raise UsageError("Give either a node, or a new node's features with --with.")
        with self._model(model, resources) as (session, stored):
            narrow(session, stored.spec.subset, is_told=False)
            rows = predict(session, stored, label(node), features, incoming, limit)
            return deliver_whole(rows, output)

    def surprises(
        self,
        node: str | None = None,
        model: str | None = None,
        *,
        limit: int = 20,
        output: Output = None,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """The links with the lowest scores, overall or of one node, and the share explained."""
        from featgraph.questions.surprises import surprises

        check_whole("--limit", limit, 1)
        with self._model(model, resources) as (session, stored):
            narrow(session, stored.spec.subset, is_told=False)
            return deliver_whole(surprises(session, stored, label(node), limit), output)

    def prune(
        self,
        keep: float,
        name: str | None = None,
        model: str | None = None,
        *,
        replace: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Store a copy of a model with only the share `keep` of its cells, the strongest."""
        from featgraph.models.pruning import prune

        check_share("--keep", keep)
        with self._session("write", resources) as session:
            return prune(session, Model.open(session, model), keep, name, replace)

    def report(
        self,
        output: PathLike,
        model: str | None = None,
        evaluation: str | None = None,
        *,
        figures: PathLike | None = None,
        figure_format: choices.FigureFormat | None = None,
        example_links: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Write a self-contained HTML report, and its figures into a folder. Return the files."""
        from featgraph.report.page import Destination, write
        from featgraph.results.contents import Contents

        destination = Destination.of(
            output, figures, figure_format, self._is_quiet(resources), example_links
        )
        with self._session("read", resources) as session:
            files = write(
                Contents.choose(session, model, evaluation, destination.names_nodes), destination
            )
        return pa.table({"file": list(map(str, files))})

    def explore(
        self,
        output: PathLike,
        model: str | Sequence[str] | None = None,
        *,
        max_cells: int = choices.EXPLORED_CELLS,
        example_links: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Write a self-contained page on which to search the results. Return what it holds.

        It has every model and comparison, or the named models. Only `example_links` names nodes.
        """
        from featgraph.explorer.page import explore

        check_whole("--max-cells", max_cells, 1, is_needed=True)
        opener = functools.partial(self._session, "read", resources)
        return explore(opener, page_to_write(output), several(model), max_cells, example_links)

    def model(self, name: str | None = None, **resources: Unpack[Resources]) -> "StoredModel":
        """A model, by default the latest, which shows itself in a notebook and draws figures."""
        from featgraph.notebook.model import StoredModel

        return StoredModel(functools.partial(self._session, "read", resources), name)

    def evaluation(
        self, name: str | None = None, **resources: Unpack[Resources]
    ) -> "StoredEvaluation":
        """The same for an evaluation."""
        from featgraph.notebook.evaluation import StoredEvaluation

        return StoredEvaluation(functools.partial(self._session, "read", resources), name)

    def export(
        self,
        output: PathLike,
        model: str | None = None,
        *,
        edges: bool = False,
        features: str | None = None,
        nodes: bool = False,
        limit: int | None = None,
        min_nodes: int | None = None,
        verbatim: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Write W, or the edges, nodes or a feature set, in the format of the file's ending."""
        from featgraph.export import writers

        asked = {"edges": edges, "features": features is not None, "nodes": nodes}
        parts = [part for part, wanted in asked.items() if wanted]
        if len(parts) + any(value is not None for value in (model, limit, min_nodes)) > 1:
            raise UsageError("Export one thing at a time: a model, --edges, --features or --nodes.")
        check_whole("--limit", limit, 1)
        with self._session("read", resources) as session:
            if parts:
                files = writers.graph_part(session, to_path(output), parts[0], features)
            else:
                stored = Model.open(session, model)
                files = writers.weights(
                    session, stored, to_path(output), limit, min_nodes, verbatim
                )
        return pa.table({"file": list(map(str, files)), "rows": list(files.values())})

    def to_scipy(
        self, model: str | None = None, **resources: Unpack[Resources]
    ) -> tuple[Any, pa.Table]:
        """W's stored cells as a `scipy.sparse.csr_array`, and the label of each row and column."""
        from featgraph.export.writers import to_scipy

        with self._model(model, resources) as (session, stored):
            return to_scipy(session, stored)

    def sql(
        self,
        query: str,
        parameters: Sequence[Any] | Mapping[str, Any] | None = None,
        *,
        write: bool = False,
        output: Output = None,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Run SQL on the file, read-only unless `write`. `output` is as for `score`."""
        from featgraph.questions import adhoc

        with self._session("write" if write else "read", resources, as_stored=True) as session:
            return deliver(adhoc.run(session, query, parameters, write), output)

    def drop(
        self,
        model: str | None = None,
        evaluation: str | None = None,
        comparison: str | None = None,
        **resources: Unpack[Resources],
    ) -> None:
        """Remove a model, an evaluation or a comparison."""
        from featgraph.comparison import stored
        from featgraph.evaluation import record
        from featgraph.models import writing

        named = {writing.drop: model, record.drop: evaluation, stored.drop: comparison}
        if len(asked := [one for one in named.items() if one[1] is not None]) != 1:
            raise UsageError("Say what to drop: either --model, --evaluation or --comparison.")
        with self._session("write", resources) as session:
            [(drop, name)] = asked
            drop(session, str(name))
