"""What `Database.model` gives."""

import contextlib
from collections.abc import Iterator, Sequence

import pyarrow as pa
from matplotlib.figure import Figure

from featgraph.errors import FeatgraphError, UsageError, counted, quoted
from featgraph.learning.methods import registry
from featgraph.learning.models.significance import Significance
from featgraph.learning.models.stored import Model
from featgraph.output.export import captions
from featgraph.output.notebook.display import as_html
from featgraph.output.report import figures
from featgraph.output.report.forest import forest
from featgraph.output.report.mixing_figure import mixing_figure
from featgraph.questions import top
from featgraph.questions.results.interactions import ANY_ENDS, Ends, Interactions, both_tests
from featgraph.questions.results.mixing import MOST_VALUES, MixingMatrix
from featgraph.questions.results.weights import WeightBlock
from featgraph.store.progress import notices_off
from featgraph.store.session import Reader, Session

# A name, or for a model of several sets also (set, name).
Feature = str | int | tuple[str, str | int]
Features = str | int | Sequence[Feature] | None

SHOWN_ROWS = 10


class StoredModel:
    """A model in a file. Each method reads it anew, and leaves the file closed."""

    def __init__(self, read: Reader, name: str | None) -> None:
        self._read = read
        with read() as session:
            self.name = Model.open(session, name).name

    @contextlib.contextmanager
    def _opened(self) -> Iterator[tuple[Session, Model]]:
        with self._read() as session:
            yield session, Model.open(session, self.name)

    def __repr__(self) -> str:
        return f"<featgraph model {self.name!r}>"

    def _repr_html_(self) -> str:
        with self._opened() as (session, model), notices_off():
            said = [
                f"The model {quoted([model.name])}: {model.method.name} on "
                f"{quoted([model.spec.features])}, from {counted(model.nodes, 'node')} and "
                f"{counted(model.links, 'link')}."
            ]
            said += [str(Significance.of(session, model))] if model.method.tests_cells else []
            if model.columns["stale"]:
                said.append("It is stale: the data have changed since.")
            rows = top.cells(session, model, 0, SHOWN_ROWS, top.Scope())
        # The caption of the cells says what qualifies them.
        said += ["Its strongest cells:"] if len(rows) else model.qualifications
        return as_html(said, captions.of_model(model).on(rows))

    def rows(self, features: Features = None) -> pa.Table:
        """The stored cells, or those between some features, strongest first, as `top` has them."""
        with self._opened() as (session, model):
            return top.among(session, model, _places(session, model, features))

    def plot_matrix(self, features: Features = None) -> Figure:
        """The matrix between some features in the given order, or else the report's."""
        with self._opened() as (session, model):
            if (places := _places(session, model, features)) is None:
                mixing = MixingMatrix.read(session, model)
            else:
                is_small = len(places) <= MOST_VALUES
                mixing = MixingMatrix.among(session, model, places) if is_small else None
            if mixing:
                with figures.style(mixing.labels):
                    return mixing_figure(mixing)
            block = WeightBlock.read(session, model, places)
        if not block.labels:
            raise FeatgraphError(f"The model {quoted([self.name])} has no feature to draw.")
        with figures.style(block.labels):
            return figures.heat_map(block if places else block.corner(), is_clustered=not places)

    def plot_intervals(
        self, features: Features = None, *, from_: Features = None, to: Features = None
    ) -> Figure:
        """The significant cells with their intervals: the report's, or those between `features`.

        `from_` and `to` choose one end alone. Within each kind, cells come in the given order.
        """
        if features is not None and not (from_ is None and to is None):
            raise UsageError("`features` chooses both ends, so give it without `from_` and `to`.")
        with self._opened() as (session, model):
            if not model.method.tests_cells:
                raise FeatgraphError(
                    f"The model {quoted([model.name])} has weights without intervals. Use "
                    f"plot_matrix, or fit with method={registry.MARGINAL!r}."
                )
            asked = (from_, to) if features is None else (features, features)
            ends = Ends(*(_places(session, model, end) for end in asked))
            found = Interactions.read(session, *both_tests(session, model), ends)
        if not found.groups:
            raise FeatgraphError(
                f"The model {quoted([model.name])} has no significant cell"
                f"{' between these features' if ends != ANY_ENDS else ''}, "
                "so there is nothing to draw."
            )
        cells = (cell for group in found.groups.values() for cell in group.cells)
        with figures.style([name for cell in cells for name in cell[:2]]):
            return forest(found, is_whole=ends != ANY_ENDS)


def _places(session: Session, model: Model, features: Features) -> list[int] | None:
    """The places in W of some features, in their order."""
    if features is None:
        return None
    places = []
    for feature in [features] if isinstance(features, str | int) else features:
        own, name = feature if isinstance(feature, tuple) else (None, feature)
        top.Scope(feature_set=own).check(model)
        places += top.find_feature(session, model, str(name), own)
    if not places:
        raise UsageError("Name at least one feature, or leave the argument out.")
    return list(dict.fromkeys(places))
