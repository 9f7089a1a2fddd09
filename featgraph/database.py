"""The Python API: a method for each command.

Each method imports its own work, so that a quick question does not wait for numba or matplotlib.
"""

import contextlib
import functools
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack, cast

import pyarrow as pa

from featgraph import choices
from featgraph.arguments import (
    Output,
    check_rows_output,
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
    terms,
)
from featgraph.errors import (
    FeatgraphError,
    UsageError,
    check_choice,
    check_seed,
    check_share,
    check_whole,
    quoted,
)
from featgraph.graph.subsets.narrowing import narrow
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.learning.methods import registry
from featgraph.learning.methods.options import Options, Training, given
from featgraph.learning.models.significance import Significance
from featgraph.learning.models.stored import Model
from featgraph.learning.spec import EvaluationSpec, FitSpec
from featgraph.output.export import captions
from featgraph.spec import Spec
from featgraph.store import catalog
from featgraph.store.budget import Resources
from featgraph.store.connect import Access, open_session, whole_new
from featgraph.store.paths import PathLike, to_path
from featgraph.store.progress import log
from featgraph.store.session import Session

if TYPE_CHECKING:
    from featgraph.output.notebook.evaluation import StoredEvaluation
    from featgraph.output.notebook.model import StoredModel
    from featgraph.output.notebook.regression import StoredRegression


class Database:
    """One `.duckdb` file with a graph, its feature sets, models and evaluations.

    The file is open only while a method runs, and read-only unless the method writes.
    Methods return Arrow tables, and raise `FeatgraphError` for what a user can mend.

    Args:
        path: The file, which `load` makes if it is not there.
        resources: `memory_limit`, `threads`, `temp_dir` and `quiet`. They apply to every call,
            and each method takes them too.

    Example:
        db = Database("graph.duckdb")
        db.load("edges.csv", {"topics": "topics.csv"})
        db.effects().to_pandas()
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
        return open_session(path or self.path, access, self._merged(resources), as_stored)

    def _merged(self, resources: Mapping[str, Any]) -> Resources:
        return cast(Resources, self._resources | known(resources, Resources))

    def _is_quiet(self, resources: Resources) -> bool:
        return bool(self._merged(resources).get("quiet"))

    @contextlib.contextmanager
    def _model(self, name: str | None, resources: Resources) -> Iterator[tuple[Session, Model]]:
        with self._session("read", resources) as session:
            model = Model.open(session, name)
            if subset := model.spec.subset:
                log.info(f"The model was fitted on {subset}.")
            if model.spec.term:
                log.warning(
                    "The model's weights are given its terms, and its scores leave out what the "
                    f"terms themselves add: {quoted(model.spec.term_names)}."
                )
            yield session, model

    def demo(
        self, *, seed: int = 0, replace: bool = False, **resources: Unpack[Resources]
    ) -> pa.Table:
        """Load a small synthetic citation graph, analyze it, and write the report beside it.

        Args:
            seed: The seed of all random choices.
            replace: Overwrite what already has this name.

        Returns:
            The rows of `explainability` for the paper's methods. The file also gets a model.
        """
        from featgraph.analysis.rehearsal import rehearsing
        from featgraph.learning.synthetic.demo import citation_graph
        from featgraph.output.report import notebook

        resources = self._merged(resources)
        check_seed(seed)
        page = self.path.with_suffix(".html")
        if page.exists() and not self.path.exists() and not replace:
            raise FeatgraphError(f"{page} exists. Choose another name, or pass --replace.")
        with whole_new(self.path, replace) as place, rehearsing(resources):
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
        numbers: Any = None,
        pairs: Any = None,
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
        """Add links, feature sets and nodes, making the file if need be.

        An input is a path, a glob, a table, a sparse matrix or a networkx graph, or a list of them.
        What is not said about it is detected.

        Args:
            edges: Links, each a source and a target.
            features: A mapping from names of sets to inputs, a list of "SET=FILE", or a table of
                nodes in which each column is a set.
            nodes: Nodes, optionally with a date and a display name.
            numbers: A table of nodes with columns of numbers, such as age or latitude, for terms.
            pairs: A table of pairs with such columns, or a mapping from names to matrices.
            mag: The folder of a Microsoft Academic Graph dump.
            openalex: OpenAlex works: a snapshot, its parts, or API pages.
            undirected: Links have no direction.
            columns: The columns to read, by name or by number from 1.
            delimiter: What separates the columns.
            header: Whether the first row names the columns.
            encoding: That of a text file, such as "cp1251".
            split: Split cells into lists at this separator.
            replace: Replace the stored links, sets or node list, in place of adding to them.
            directed: Links have a direction, whatever the input says.
            sides: Names for the two kinds of node, if sources and targets differ.
            layout: What a row holds: "pairs", "lists", "matrix", "members" or "labels".
            skip: The number of lines above the table.
            missing: The values that mean that a cell is empty.
            where: Read only the rows in which a column is true, or that meet "COLUMN=VALUE".
            bins: Columns of numbers or dates to cut into bins, as "age:3" or "age=18,65".
            words: Columns of text whose words are the features.
            weight: The column of the links' weights.
            kind: That of their kinds.
            date: That of their dates.
            weighted: Weigh links by a matrix's or graph's own values, or else count their rows.

        Returns:
            A row for each input, with what was read, added and left out.
        """
        from featgraph.ingest.load import Inputs, load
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
            return load(
                staging, Inputs(edges, features, nodes, numbers, pairs, mag, openalex), options
            )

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
        """Make this file a synthetic graph whose true W is the model `planted`.

        Args:
            nodes: Their number. By default 10,000.
            activation: From score to probability: "sigmoid", "step" or "exp".
            weights: How W is drawn: "bernoulli" or "normal".
            steepness: That of the sigmoid.
            theta: The threshold of the activation.
            alpha: In the Indian buffet process, the mean number of features of the first node.
            beta: The higher, the more new features later nodes bring.
            c: The higher, the less nodes reuse features.
            like: Another database, whose nodes and features get new links from its model.
            model: That model. By default its latest.
            seed: The seed of all random choices.
            replace: Overwrite what already has this name.

        Returns:
            The rows of `info`.
        """
        from featgraph.learning.synthetic import generate
        from featgraph.questions.info import info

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
        """Describe the file.

        Args:
            distance: Also measure the mean harmonic distance.
            seed: The seed of all random choices.

        Returns:
            A row for the graph, and one for each feature set and stored result.
        """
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
        term: str | Sequence[str] | None = None,
        only_pairs: str | None = None,
        unweighted: bool = False,
        example_links: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Find what explains the links and which interactions are real, and write a report.

        Results that the file already holds are used again while they are current.

        Args:
            output: The report, an HTML file.
            features: Feature sets, or unions such as "a+b". By default, each set.
            control: Compare like with like: sets with one value a node, "date", "period" or
                "sides". Those three are on wherever the graph has them, unless "none" is given.
            fdr: The false discovery rate. By default 0.05.
            min_nodes: Leave out features that fewer nodes have.
            max_features: Keep only so many of the commonest features.
            folds: Their number, all of which are tested. By default it goes by the size of the
                graph, and from a million links on only one is tested.
            seed: The seed of all random choices.
            figures: A folder in which to save each figure too.
            figure_format: "svg", the default, "png" or "pdf".
            scheduler: The address of a Dask scheduler, or a `distributed.Client`, to run the folds
                on.
            only_links: An SQL condition on `edge_records`. Only links that meet it count.
            only_nodes: The same on `nodes`.
            term: As for `effects`. The factors and the tests are then given the terms.
            only_pairs: A condition in the language of terms. Only such pairs could be links.
            unweighted: Ignore the weights of the links.
            example_links: Let the page name nodes.

        Returns:
            The report's opening, with a sentence or two in each row of the column `finding`.
        """
        from featgraph.analysis.analyze import analyze
        from featgraph.analysis.plan import Request
        from featgraph.analysis.rehearsal import rehearsing
        from featgraph.output.report.page import Destination

        destination = Destination.of(
            output, figures, figure_format, self._is_quiet(resources), example_links
        )
        options = Options(fdr=fdr, min_nodes=min_nodes, max_features=max_features)
        check_seed(seed)
        check_whole("--folds", folds, 2)
        testing = registry.resolve_methods([registry.MARGINAL, registry.JOINT], options)
        learners = [registry.EXPLAINER, registry.QUOTED]
        explainer, quoted = registry.resolve_methods(learners, options | {"fdr": None})
        part = part_of_graph(only_links, only_nodes, only_pairs, unweighted)
        shared = Spec(seed=seed, term=terms(term), **controls(control), **part)
        request = Request(several(features), explainer, quoted, testing, folds, shared)
        opener = functools.partial(self._session, resources=resources)
        with rehearsing(self._merged(resources)):
            return pa.table({"finding": analyze(opener, request, destination, scheduler)})

    def effects(
        self,
        features: str | Sequence[str] | None = None,
        *,
        term: str | Sequence[str] | None = None,
        control: str | Sequence[str] | None = None,
        degrees: bool = True,
        self_loops: bool = False,
        errors: choices.Errors | None = None,
        by: str | None = None,
        name: str | None = None,
        replace: bool = False,
        seed: int = 0,
        output: Output = None,
        only_links: str | None = None,
        only_nodes: str | None = None,
        only_pairs: str | None = None,
        unweighted: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Estimate by what factor each shared feature set, and each term, multiplies links.

        Args:
            features: Feature sets, or unions such as "a+b". By default each set, and with "none"
                no set.
            term: One SQL expression on a pair or several, such as "ln(km('lat', 'lon')) AS km".
            control: Compare like with like: sets with one value a node, "date", "period" or
                "sides". Those three are on wherever the graph has them, unless "none" is given.
            degrees: Allow for every node's degrees. Without, the factors are the odds ratios of
                ergm's `edges + nodematch`.
            self_loops: Count each node's pair with itself.
            errors: The plain sandwich by "node" or by "pair". By default, the larger of the two,
                with an allowance for leverage.
            by: An SQL expression on `edge_records`. Each of its groups is fitted by itself.
            name: Store the regression under this name, for `table` and `regression`.
            replace: Overwrite what already has this name.
            seed: The seed of all random choices.
            output: A file to write the rows to, or a function to pass them to. None are then
                returned.
            only_links: An SQL condition on `edge_records`. Only links that meet it count.
            only_nodes: The same on `nodes`.
            only_pairs: A condition in the language of terms. Only such pairs could be links.
            unweighted: Ignore the weights of the links.

        Returns:
            A row for each `term`: the factor `times` with its 95% interval from `low` to `high`,
            the `coefficient` and its `std_error`, and a `note` where there is no number.
        """
        from featgraph.analysis.effects import effects

        check_seed(seed)
        if errors is not None:
            check_choice("--errors", errors, choices.Errors)
        spec = EffectsSpec(
            features=tuple(several(features)),
            term=terms(term),
            degrees=bool(degrees),
            self_loops=bool(self_loops),
            errors=errors,
            by=expression("--by", by),
            seed=seed,
            **controls(control),
            **part_of_graph(only_links, only_nodes, only_pairs, unweighted),
        )
        if replace and name is None:
            raise UsageError("--replace overwrites a stored regression, so it needs a --name.")
        check_rows_output(output)
        with self._session("read" if name is None else "write", resources) as session:
            fits = effects(session, spec, name, replace)
            rows = pa.concat_tables(fit.table() for fit in fits)
            return captions.of_effects(fits).on(deliver_whole(rows, output))

    def table(
        self,
        names: str | Sequence[str] | None = None,
        *,
        output: PathLike | None = None,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Set stored regressions side by side, as journals do.

        Args:
            names: Those that `effects` was given. By default all.
            output: A file to write too: .txt, .md, .tex, .csv, .xlsx or .parquet.

        Returns:
            The columns `term` and `statistic`, and one of text for each fit. A term has a row for
            its coefficient and one for its error. Rows for the sizes, controls and fit follow.
        """
        from featgraph.inference.effects.stored import read_regression
        from featgraph.output.export import table_files
        from featgraph.output.export.side_by_side import side_by_side

        with self._session("read", resources) as session:
            asked = several(names) or list(catalog.names(session, "regression")) or [None]
            rows = side_by_side([read_regression(session, label(name)) for name in asked])
            if output is not None:
                table_files.write(to_path(output), rows)
        return rows

    def regression(
        self, name: str | None = None, **resources: Unpack[Resources]
    ) -> "StoredRegression":
        """Open a regression that `effects` has stored.

        Args:
            name: By default the latest.

        Returns:
            An object that shows itself in a notebook, and gives the `coefficients()` and their
            `covariance()`.
        """
        from featgraph.inference.effects.stored import read_regression
        from featgraph.output.notebook.regression import StoredRegression

        with self._session("read", resources) as session:
            return StoredRegression(read_regression(session, label(name)))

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
        term: str | Sequence[str] | None = None,
        only_pairs: str | None = None,
        unweighted: bool = False,
        example_links: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Find which cells, and which effects of sets, differ between groups of links.

        Args:
            by: An SQL expression on `edge_records` that gives each link its group.
            features: Feature sets, or unions such as "a+b". By default, each set.
            name: That of the stored comparison.
            control: Compare like with like: sets with one value a node, "date", "period" or
                "sides". Those three are on wherever the graph has them, unless "none" is given.
            fdr: The false discovery rate. By default 0.05.
            min_nodes: Leave out features that fewer nodes have.
            max_features: Keep only so many of the commonest features.
            seed: The seed of all random choices.
            replace: Overwrite what already has this name.
            output: An HTML page that draws the largest changes.
            only_links: An SQL condition on `edge_records`. Only links that meet it count.
            only_nodes: The same on `nodes`.
            term: As for `effects`. Each is compared too, and the cells are given them.
            only_pairs: A condition in the language of terms. Only such pairs could be links.
            unweighted: Ignore the weights of the links.
            example_links: Let the page name nodes.

        Returns:
            The cells that differ, as in the view `differences`. The sets are in
            `effect_differences`.
        """
        from featgraph.analysis.compare import compare

        check_seed(seed)
        options = Options(fdr=fdr, min_nodes=min_nodes, max_features=max_features)
        tuning, chosen = given(options), controls(control)
        part = part_of_graph(only_links, only_nodes, only_pairs, unweighted)
        page = None if output is None else page_to_write(output)
        with self._session("write", resources) as session:
            spec = ComparisonSpec(
                by=expression("--by", by) or "",
                features=tuple(several(features)),
                term=terms(term),
                **tuning,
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
        term: str | Sequence[str] | None = None,
        only_pairs: str | None = None,
        unweighted: bool = False,
        **options: Unpack[Training],
    ) -> pa.Table:
        """Learn W on the whole graph, and store it as a model.

        Args:
            features: A feature set or a union "a+b". Needed if the file has several.
            method: Its name, as `featgraph fit --help` lists them.
            name: That of the model. By default SET-METHOD.
            non_links: Compare links with uniform pairs, the default, or with `degree`-matched ones.
            control: As for `analyze`. A learner has none by default.
            keep_pairs: Store the pairs that it learns from, for the view `training_pairs`.
            seed: The seed of all random choices.
            replace: Overwrite what already has this name.
            only_links: An SQL condition on `edge_records`. Only links that meet it count.
            only_nodes: The same on `nodes`.
            term: As for `effects`. `lift` and `direct` test the cells given the terms.
            only_pairs: A condition in the language of terms. Only such pairs could be links.
            unweighted: Ignore the weights of the links.
            options: Those of the methods, such as `passes` or `fdr`, and resources.

        Returns:
            One row, with the model's name, its sizes and the seconds that it took.
        """
        from featgraph.analysis.default_controls import controlled_fit
        from featgraph.learning.models.fit import fit

        check_seed(seed)
        if non_links is not None:
            check_choice("--non-links", non_links, choices.NonLinks)
        tuning, resources = split_training(options)
        [chosen] = registry.resolve_methods([method], tuning, baselines=False)
        part = part_of_graph(only_links, only_nodes, only_pairs, unweighted)
        with self._session("write", resources) as session:
            union = catalog.union(session, features)
            values = controls(control) | part
            spec = FitSpec.of(
                chosen, non_links, features=union, seed=seed, term=terms(term), **values
            )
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
        test_pairs: choices.TestPairs | None = None,
        non_links: choices.NonLinks | None = None,
        control: str | Sequence[str] | None = None,
        keep: float | Sequence[float] | None = None,
        rank: bool = False,
        keep_missing: bool = False,
        max_test_pairs: int | None = None,
        one_split: bool = False,
        seed: int = 0,
        replace: bool = False,
        scheduler: Any = None,
        only_links: str | None = None,
        only_nodes: str | None = None,
        only_pairs: str | None = None,
        unweighted: bool = False,
        **options: Unpack[Training],
    ) -> pa.Table:
        """Measure how well feature sets explain the links, by cross-validation over nodes.

        Args:
            features: Feature sets, or unions such as "a+b". By default, each set.
            method: One name or several, as `featgraph evaluate --help` lists them.
            name: That of the stored evaluation. An interrupted one resumes.
            folds: Their number.
            folds_by: "random", or "time" for each fold to train on earlier nodes.
            test_pairs: Test the pairs "within" a fold, or all "touching" it. By default the first,
                and with folds in time the second.
            non_links: Compare links with uniform pairs, the default, or with `degree`-matched ones.
            control: As for `analyze`, with none by default. It implies non-links of like degree.
            keep: Also test W pruned to these shares of its cells.
            rank: Also measure how high the links of held-out nodes rank among all nodes.
            keep_missing: Keep the nodes that have a feature in only some of the sets.
            max_test_pairs: Test each fold on a random sample of at most so many pairs.
            one_split: Hold out only one of the folds. Its nodes are resampled for an error.
            seed: The seed of all random choices.
            replace: Overwrite what already has this name.
            scheduler: The address of a Dask scheduler, or a `distributed.Client`, to run the folds
                on.
            only_links: An SQL condition on `edge_records`. Only links that meet it count.
            only_nodes: The same on `nodes`.
            only_pairs: A condition in the language of terms. Only such pairs could be links.
            unweighted: Ignore the weights of the links.
            options: Those of the methods, such as `passes` or `fdr`, and resources.

        Returns:
            The rows of `explainability`: one for each feature set, method and share of W. The
            last column is `aupr_error`, a standard error.
        """
        from featgraph.analysis.default_controls import controlled_learning
        from featgraph.learning.cluster.opening import open_executor
        from featgraph.learning.evaluation.evaluate import evaluate

        tuning, resources = split_training(options)
        methods = registry.resolve_methods(several(method) or registry.COMPARED, tuning)
        shares = several(keep)
        for share in shares:
            check_share("--keep", share)
        if shares and all(one.is_baseline for one in methods):
            raise UsageError(
                f"--keep is not used by {methods[0].name}, which learns no cells to prune."
            )
        if test_pairs is None:
            test_pairs = "touching" if folds_by == "time" else "within"
        check_choice("--test-pairs", test_pairs, choices.TestPairs)
        check_choice("--folds-by", folds_by, choices.FoldsBy)
        if non_links is not None:
            check_choice("--non-links", non_links, choices.NonLinks)
        check_seed(seed)
        check_whole("--folds", folds, 1 if folds_by == "time" else 2, is_needed=True)
        check_whole("--max-test-pairs", max_test_pairs, 2)
        if one_split and folds_by == "time":
            raise UsageError("--one-split is for random folds. In time, --folds 1 is one split.")
        part = part_of_graph(only_links, only_nodes, only_pairs, unweighted)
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
                one_split=bool(one_split),
                **controls(control),
                **part,
            )
            narrow(session, spec.subset)
            spec = controlled_learning(session, spec)
            with open_executor(scheduler, session.scratch.parent) as executor:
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
        limit: int | Literal["auto"] | None = "auto",
        output: Output = None,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """List the strongest cells of W.

        Args:
            model: The model to use. By default the latest.
            from_: Only this source feature.
            to: Only this target feature.
            inhibiting: The lowest weights, not the highest.
            min_nodes: Only features that so many nodes have. By default √nodes / 4.
            diagonal: Whether to list the cell of a feature with itself.
            sums: Rank features by the sum of their weights, "out" or "in", in place of cells.
            features: Only features of this set of the model's union.
            all: Every tested cell, significant or not, by rising p-value.
            limit: The most rows, or None for all. By default 20, but no limit with `all`.
            output: A file to write the rows to, or a function to pass them to. None are then
                returned.

        Returns:
            A row for each cell with its weight or, if it was tested, its factor, interval and
            q-value.
        """
        from featgraph.questions import top

        if limit == "auto":
            limit = None if all else choices.TOP_ROWS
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

                rows = all_cells(session, stored, scope, inhibiting, limit)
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
        """List the cells behind the score of a pair.

        Args:
            source: The node that links.
            target: The node that is linked to.
            model: The model to use. By default the latest.
            limit: The most cells. One further row sums the rest.
            output: A file to write the rows to, or a function to pass them to. None are then
                returned.

        Returns:
            A row for each cell, largest first. The contributions sum to the score.
        """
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
        """Score pairs of nodes.

        Args:
            pairs: An input such as `load` takes for edges.
            model: The model to use. By default the latest.
            output: A file to write the rows to, or a function to pass them to. None are then
                returned.
            columns: The columns to read, by name or by number from 1.
            delimiter: What separates the columns.
            header: Whether the first row names the columns.
            encoding: That of a text file, such as "cp1251".
            skip: The number of lines above the table.
            sides: Names for the two kinds of node, if sources and targets differ.

        Returns:
            A row for each pair, in their order, with its `score` and any `probability`. A pair with
            an unknown node scores null.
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
        """List the likeliest missing links of a node.

        Args:
            node: A node of the graph.
            model: The model to use. By default the latest.
            with_: In its place, the features of a new node.
            incoming: Links to the node, not from it.
            limit: The most rows, or None for all.
            output: A file to write the rows to, or a function to pass them to. None are then
                returned.

        Returns:
            A row for each other end, by falling score.
        """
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
        """List the links that a model explains least.

        Args:
            node: Only the links from and to this node.
            model: The model to use. By default the latest.
            limit: The most rows, or None for all.
            output: A file to write the rows to, or a function to pass them to. None are then
                returned.

        Returns:
            A row for each link, by rising score, with the share of all links that is explained.
        """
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
        """Store a copy of a model with only its strongest cells.

        Args:
            keep: The share of the cells to keep.
            name: That of the copy. By default MODEL-SHARE.
            model: The model to use. By default the latest.
            replace: Overwrite what already has this name.

        Returns:
            One row, as for `fit`.
        """
        from featgraph.learning.models.pruning import prune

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
        """Write a self-contained HTML report on stored results.

        Args:
            output: The HTML file.
            model: The model to show. By default the latest of the best feature set.
            evaluation: The evaluation to show. By default the latest.
            figures: A folder in which to save each figure too.
            figure_format: "svg", the default, "png" or "pdf".
            example_links: Let the page name nodes.

        Returns:
            A row for each file that was written.
        """
        from featgraph.output.report.page import Destination, write
        from featgraph.questions.results.contents import Contents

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
        """Write a self-contained page on which to search the results.

        Args:
            output: The HTML file.
            model: The models to show. By default all, and the comparisons.
            max_cells: The most cells of all models together.
            example_links: Let the page name nodes.

        Returns:
            What the page holds of each result.
        """
        from featgraph.output.explorer.page import explore

        check_whole("--max-cells", max_cells, 1, is_needed=True)
        opener = functools.partial(self._session, "read", resources)
        return explore(opener, page_to_write(output), several(model), max_cells, example_links)

    def model(self, name: str | None = None, **resources: Unpack[Resources]) -> "StoredModel":
        """Open a stored model.

        Args:
            name: By default the latest.

        Returns:
            An object that shows itself in a notebook, and gives rows and figures.
        """
        from featgraph.output.notebook.model import StoredModel

        return StoredModel(functools.partial(self._session, "read", resources), name)

    def evaluation(
        self, name: str | None = None, **resources: Unpack[Resources]
    ) -> "StoredEvaluation":
        """Open a stored evaluation.

        Args:
            name: By default the latest.

        Returns:
            An object like that of `model`.
        """
        from featgraph.output.notebook.evaluation import StoredEvaluation

        return StoredEvaluation(functools.partial(self._session, "read", resources), name)

    def export(
        self,
        output: PathLike,
        model: str | None = None,
        *,
        edges: bool = False,
        features: str | None = None,
        nodes: bool = False,
        numbers: bool = False,
        pairs: bool = False,
        limit: int | None = None,
        min_nodes: int | None = None,
        verbatim: bool = False,
        **resources: Unpack[Resources],
    ) -> pa.Table:
        """Write W for other tools, or the graph in a form that `load` reads back.

        Args:
            output: The file, whose ending gives the format.
            model: The model to use. By default the latest.
            edges: Write the links, not W.
            features: Write this feature set, not W.
            nodes: Write the nodes, not W.
            numbers: Write the nodes' numbers, not W.
            pairs: Write the pairs' values, not W.
            limit: For GraphML, the most cells.
            min_nodes: For GraphML, only features that so many nodes have.
            verbatim: In a CSV of W, put no ' before names that look like formulas.

        Returns:
            A row for each file that was written, with its number of rows.
        """
        from featgraph.output.export import writers

        asked = {"edges": edges, "features": features is not None, "nodes": nodes}
        asked |= {"numbers": numbers, "pairs": pairs}
        parts = [part for part, wanted in asked.items() if wanted]
        if len(parts) + any(value is not None for value in (model, limit, min_nodes)) > 1:
            raise UsageError(
                "Export one thing at a time: a model, --edges, --features, --nodes, --numbers "
                "or --pairs."
            )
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
        """Give W as a sparse matrix.

        Args:
            model: The model to use. By default the latest.

        Returns:
            The stored cells as a `scipy.sparse.csr_array`, and the label of each row and column.
        """
        from featgraph.output.export.writers import to_scipy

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
        """Run SQL on the file.

        Args:
            query: One statement or several.
            parameters: The values of its `?` or `$name` placeholders.
            write: Allow it to change the file.
            output: A file to write the rows to, or a function to pass them to. None are then
                returned.

        Returns:
            The rows of the last statement.
        """
        from featgraph.questions import adhoc

        with self._session("write" if write else "read", resources, as_stored=True) as session:
            return deliver(adhoc.run(session, query, parameters, write), output)

    def drop(
        self,
        model: str | None = None,
        evaluation: str | None = None,
        comparison: str | None = None,
        regression: str | None = None,
        **resources: Unpack[Resources],
    ) -> None:
        """Remove one stored result. Nothing is returned.

        Args:
            model: The name of a model,
            evaluation: of an evaluation,
            comparison: of a comparison,
            regression: or of a regression.
        """
        from featgraph.inference.comparison import stored
        from featgraph.inference.effects import stored as effects
        from featgraph.learning.evaluation import record
        from featgraph.learning.models import writing

        named = {writing.drop: model, record.drop: evaluation, stored.drop: comparison}
        named[effects.drop] = regression
        asked = [(drop, name) for drop, name in named.items() if name is not None]
        if len(asked) != 1:
            raise UsageError(
                "Say what to drop: either --model, --evaluation, --comparison or --regression."
            )
        with self._session("write", resources) as session:
            [(drop, name)] = asked
            drop(session, str(name))
