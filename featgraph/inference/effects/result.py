"""The effects of some feature sets and terms, as they are shown and stored."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from featgraph import wording
from featgraph.errors import quoted
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.store.progress import log
from featgraph.wording import Z_95

INTERCEPT = "intercept"
# How the caution on self-loops ends.
TO_ITSELF = "from a node to itself."
_NUMBERS = ("times", "low", "high", "coefficient", "std_error", "p_value", "assortativity")
SCHEMA = pa.schema(
    {"feature_set": pa.string()}
    | dict.fromkeys(_NUMBERS, pa.float64())
    | {"links": pa.int64(), "model_std_error": pa.float64(), "intercept": pa.float64()}
    | {"is_exact": pa.bool_(), "note": pa.string(), "is_weighted": pa.bool_()}
    | {"group_name": pa.string(), "term": pa.string()}
)


class Effect(NamedTuple):
    """That of one set or term. If the links determine no coefficient, the note says why."""

    term: str
    coefficient: float | None = None
    std_error: float | None = None
    model_std_error: float | None = None
    note: str | None = None
    links: int | None = None  # whose ends share a feature of the set, or at which a count is not 0
    # The rest is only for sets.
    feature_set: str | None = None
    assortativity: float | None = None
    expected: float = 0  # the links that would share it if nothing mattered
    has_several: bool = False  # features a node, so that the factor is for each one that is shared
    share: float = 0  # of all links that `links` are, by any weights

    def ratio(self, errors: float = 0) -> float | None:
        """The factor, so many standard errors from its estimate."""
        if self.coefficient is None or (errors and self.std_error is None):
            return None
        return math.exp(min(self.coefficient + errors * (self.std_error or 0), 700))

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


@dataclass(frozen=True, kw_only=True)
class Effects:
    """Those of some sets and terms, each given the others."""

    spec: EffectsSpec
    rows: list[Effect]
    intercept: Effect | None
    covariance: list[list[float]] | None  # of the `estimates`. Files before format 4 lack it.
    nodes: int
    links: int
    pairs: int | None  # that the fit is over, unless they are a sample
    deviance_explained: float | None
    strata: str | None
    is_exact: bool
    notes: list[str]  # on how they were estimated
    is_weighted: bool
    cautions: list[str]  # on what they leave out
    group_name: str | None = None  # if they are those of one group of links
    saturation: float = 0.0  # as in `Outcome`, if it has terms. It is not stored.

    @property
    def with_intercept(self) -> list[Effect]:
        """The rows, and then any intercept."""
        return [*self.rows, self.intercept] if self.intercept else self.rows

    @property
    def estimates(self) -> list[Effect]:
        """Of those, the ones that have a coefficient."""
        return [row for row in self.with_intercept if row.coefficient is not None]

    def table(self) -> pa.Table:
        """A row for each set and term."""
        shared = {name: getattr(self, name) for name in ("is_exact", "is_weighted", "group_name")}
        shared["intercept"] = self.intercept.coefficient if self.intercept else None
        own = [name for name in SCHEMA.names if name not in shared]
        rows = [{name: getattr(row, name) for name in own} | shared for row in self.rows]
        return pa.Table.from_pylist(rows, SCHEMA)

    @property
    def qualifications(self) -> list[str]:
        """What a reader must know."""
        return self.cautions + [row.note for row in self.rows if row.note]


def each_once(sentences: Mapping[str, Sequence[str]]) -> list[str]:
    """Those on several things, with the names of the things that they are about, unless all.

    >>> each_once({"a": ["Exact.", "Few links."], "b": ["Exact."]})
    ['Exact.', "In 'a': Few links."]
    """
    about: dict[str, list[str]] = {}
    for name, own in sentences.items():
        for sentence in dict.fromkeys(own):
            about.setdefault(sentence, []).append(quoted([name]))
    return [
        sentence if len(names) == len(sentences) else f"In {wording.listed(names)}: {sentence}"
        for sentence, names in about.items()
    ]


def by_group(fits: Sequence[Effects], sentences: Callable[[Effects], list[str]]) -> list[str]:
    """The sentences on some fits, each once, with its groups unless it holds for all."""
    return each_once({fit.group_name or "": sentences(fit) for fit in fits})


def tell(fits: Sequence[Effects], said: Collection[str]) -> None:
    """Say what is not yet `said` of how they were estimated, and warn of missing factors."""

    def of_rows(fit: Effects, has_number: bool) -> list[str]:
        rows = [row for row in fit.rows if (row.coefficient is not None) == has_number]
        return [row.note for row in rows if row.note]

    for note in by_group(fits, lambda fit: fit.notes + fit.cautions + of_rows(fit, True)):
        if note not in said:
            log.info(note)
    for note in by_group(fits, lambda fit: of_rows(fit, False)):
        log.warning(note)
