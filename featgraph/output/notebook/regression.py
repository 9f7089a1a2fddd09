"""What `Database.regression` gives."""

import pyarrow as pa

from featgraph.errors import FeatgraphError, quoted
from featgraph.inference.effects.result import Effects
from featgraph.inference.effects.stored import Regression
from featgraph.output.export.paper_tables import paper_table
from featgraph.output.export.side_by_side import side_by_side
from featgraph.output.notebook.display import as_html
from featgraph.store.catalog import unknown

_COLUMNS = ("coefficient", "std_error", "p_value", "times", "low", "high", "model_std_error")
_SCHEMA = pa.schema(
    {"term": pa.string()}
    | dict.fromkeys(_COLUMNS, pa.float64())
    | {"note": pa.string(), "group_name": pa.string()}
)


class StoredRegression:
    """A regression, as the file had it when it was opened."""

    def __init__(self, regression: Regression) -> None:
        self._regression, self.name = regression, regression.name

    def __repr__(self) -> str:
        return paper_table(side_by_side([self._regression])).text()

    def _repr_html_(self) -> str:
        return as_html([], side_by_side([self._regression]))

    def coefficients(self) -> pa.Table:
        """A row for each set and term, and for any intercept, in each group."""
        rows = [
            {name: getattr(row, name) for name in _SCHEMA.names[:-1]}
            | {"group_name": fit.group_name}
            for fit in self._regression.fits
            for row in fit.with_intercept
        ]
        return pa.Table.from_pylist(rows, _SCHEMA)

    def covariance(self, group: object = None) -> pa.Table:
        """That of the coefficients that there are: a column `term`, and then one for each.

        A regression with `by` has one for each `group`.
        """
        fit = self._fit(group)
        terms = [row.term for row in fit.estimates]
        return pa.table([pa.array(terms, pa.string()), *(fit.covariance or [])], ["term", *terms])

    def _fit(self, group: object) -> Effects:
        fits = {fit.group_name: fit for fit in self._regression.fits}
        label = str(group).lower() if isinstance(group, bool) else str(group)
        if group is None and None not in fits:
            raise FeatgraphError(f"Name a group of {quoted([self.name])}: {quoted(fits)}.")
        if group is not None and label not in fits:
            raise unknown("group", label, [name for name in fits if name is not None])
        return fits[None if group is None else label]
