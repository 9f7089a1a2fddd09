"""The effects of some feature sets, as they are shown and stored."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from featgraph.inference.effects.spec import EffectsSpec
from featgraph.store.progress import log
from featgraph.wording import Z_95

# How the caution on self-loops ends.
TO_ITSELF = "from a node to itself."
_NUMBERS = ("times", "low", "high", "coefficient", "std_error", "p_value", "assortativity")
SCHEMA = pa.schema(
    {"feature_set": pa.string()}
    | dict.fromkeys(_NUMBERS, pa.float64())
    | {"links": pa.int64(), "model_std_error": pa.float64(), "intercept": pa.float64()}
    | {"is_exact": pa.bool_(), "note": pa.string(), "is_weighted": pa.bool_()}
)


class Effect(NamedTuple):
    """That of one set. If the links determine no coefficient, the note says why."""

    feature_set: str
    coefficient: float | None
    std_error: float | None
    model_std_error: float | None
    assortativity: float | None
    links: int  # whose ends share a feature of the set
    expected: float  # how many would if no set mattered
    has_several: bool  # features a node, so that the factor is for each one that is shared
    note: str | None
    share: float  # of all links that `links` are, by any weights

    def ratio(self, errors: float = 0) -> float | None:
        """The factor, so many standard errors from its estimate."""
        if self.coefficient is None or self.std_error is None:
            return None
        return math.exp(min(self.coefficient + errors * self.std_error, 700))

    @property
    def times(self) -> float | None:
        """The factor."""
        return self.ratio()

    @property
    def low(self) -> float | None:
        """The lower end of its 95% interval."""
        return self.ratio(-Z_95)

    @property
    def high(self) -> float | None:
        """The upper end."""
        return self.ratio(Z_95)

    @property
    def p_value(self) -> float | None:
        """That of Wald's test, two-sided."""
        if self.coefficient is None or self.std_error is None:
            return None
        # SciPy takes long to import, and a stored result is often shown without its p-values.
        from featgraph.inference.regression.significance import p_values

        return float(p_values(np.square(self.coefficient / self.std_error)))


@dataclass(frozen=True)
class Effects:
    """Those of some sets, each given the others."""

    spec: EffectsSpec
    rows: list[Effect]
    nodes: int
    links: int  # without self-loops
    strata: str | None
    is_exact: bool
    notes: list[str]  # on how they were estimated
    is_weighted: bool
    cautions: list[str]  # on what they leave out
    intercept: float | None = None

    def table(self) -> pa.Table:
        """A row for each set."""
        shared = {name: getattr(self, name) for name in ("intercept", "is_exact", "is_weighted")}
        own = [name for name in SCHEMA.names if name not in shared]
        rows = [{name: getattr(row, name) for name in own} | shared for row in self.rows]
        return pa.Table.from_pylist(rows, SCHEMA)

    def tell(self, said: Collection[str]) -> None:
        """Say what is not yet `said` of how they were estimated, and warn of missing factors."""
        for note in self.notes + self.cautions:
            if note not in said:
                log.info(note)
        for row in self.rows:
            if row.note:
                (log.warning if row.coefficient is None else log.info)(row.note)
