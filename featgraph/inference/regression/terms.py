"""Terms: what a regression knows about a pair of nodes, as the columns of its design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from featgraph import wording
from featgraph.errors import FeatgraphError, quoted
from featgraph.graph.subsets.pair_expression import PairExpression
from featgraph.graph.terms import functions
from featgraph.graph.terms.formula import Formula
from featgraph.graph.terms.known import Known
from featgraph.graph.terms.rows import NodePairs
from featgraph.kernels.jit import Doubles, Flags
from featgraph.store.session import Session

MOST_LEVELS = 200
# Whole numbers up to this are left on their own scale.
SMALL_COUNT = 100
# A term is tried on about so many links, and as many other pairs.
CHECKED_PAIRS = 20_000


class Evaluated(NamedTuple):
    """A term's columns for some pairs."""

    columns: list[NDArray[Any]]
    is_left_out: Flags | None  # None if no pair is


class Term(Protocol):
    """One or several columns."""

    @property
    def name(self) -> str:
        """What the user calls it."""

    @property
    def names(self) -> list[str]:
        """Those of its columns."""

    def settled(self, session: Session, links: NodePairs) -> "Term":
        """The term with the columns that these links call for."""

    def evaluate(self, session: Session, pairs: NodePairs) -> Evaluated:
        """Its columns."""


@dataclass(frozen=True)
class Sharing:
    """How many features of a set, or of a union a+b, two nodes have in common.

    Where each node has one value, this is ergm's `nodematch` (Morris, Handcock and Hunter 2008).
    """

    name: str
    count: functions.Values

    @classmethod
    def of(cls, known: Known, name: str) -> "Sharing":
        """The term of the set with this name."""
        return cls(name, functions.shared(known, name))

    @property
    def names(self) -> list[str]:
        return [self.name]

    def settled(self, session: Session, links: NodePairs) -> "Sharing":
        """Where sharing makes the links, as among co-authors, how much is shared says nothing."""
        some = _some(links)
        if (self.count(_shuffled(some)) > 0).mean() > 0.5 or not self.count(some).all():
            return self
        if not self.count(links).all():
            return self
        return replace(self, count=lambda pairs: self.count(pairs) > 0)

    def evaluate(self, session: Session, pairs: NodePairs) -> Evaluated:
        return Evaluated([self.count(pairs)], None)


@dataclass(frozen=True)
class Quantity:
    """An expression that gives a number. A pair without a finite one is left out."""

    name: str
    formula: Formula

    @property
    def names(self) -> list[str]:
        return [self.name]

    def settled(self, session: Session, links: NodePairs) -> "Quantity":
        return self

    def evaluate(self, session: Session, pairs: NodePairs) -> Evaluated:
        values = self.formula.numbers(session, pairs)
        is_left_out = ~np.isfinite(values) if values.dtype.kind == "f" else None
        if is_left_out is None or not is_left_out.any():
            return Evaluated([values], None)
        return Evaluated([np.where(is_left_out, 0, values)], is_left_out)


@dataclass(frozen=True)
class Levels:
    """each(...): a column for each value that a link has, as in ergm's `nodefactor`.

    A pair with NULL has 0 in all. One with a value that no link has is left out, since the
    coefficient of that value would be minus infinity.
    """

    name: str
    formula: Formula
    levels: pa.Array | None = None

    @property
    def names(self) -> list[str]:
        assert self.levels is not None
        return [f"{self.name} = {_label(level)}" for level in self.levels.to_pylist()]

    def settled(self, session: Session, links: NodePairs) -> "Levels":
        levels = self.formula.values(session, links).unique().drop_null().sort()
        if not 0 < len(levels) <= MOST_LEVELS:
            raise self.formula.expression.error(
                f"the links have {len(levels):,} values of this, and each takes from 1 to "
                f"{MOST_LEVELS}. Make it coarser, or leave out each to fit one slope.",
                FeatgraphError,
            )
        return replace(self, levels=levels)

    def evaluate(self, session: Session, pairs: NodePairs) -> Evaluated:
        assert self.levels is not None
        values = self.formula.values(session, pairs)
        places = pc.index_in(values, self.levels).fill_null(-1).to_numpy()
        is_other = (places < 0) & values.is_valid().to_numpy(zero_copy_only=False)
        columns: list[NDArray[Any]] = [places == place for place in range(len(self.levels))]
        return Evaluated(columns, is_other if is_other.any() else None)


def _label(level: object) -> str:
    if isinstance(level, bool):
        return str(level).lower()
    return wording.date(level) if isinstance(level, float) and level % 1 == 0 else str(level)


def term_of(known: Known, text: str) -> Quantity | Levels:
    """Read a --term."""
    name, expression = PairExpression.named(text)
    expression.check()
    inner = expression.inside_each
    formula = Formula.of(known, inner or expression)
    if inner and not pa.types.is_nested(formula.type(known.session)):
        return Levels(name, formula)
    if not formula.gives_numbers(known.session):
        raise expression.error(
            "this gives no number. For a coefficient for each of its values, write each(...).",
            FeatgraphError,
        )
    return Quantity(name, formula)


def _some(links: NodePairs) -> NodePairs:
    return NodePairs._make(own[:: len(own) // CHECKED_PAIRS + 1].copy() for own in links)


def _shuffled(links: NodePairs) -> NodePairs:
    return links._replace(targets=np.random.default_rng(0).permutation(links.targets))


def check_symmetric(session: Session, term: Quantity | Levels, links: NodePairs) -> None:
    """Refuse a term that changes with the ends of some links, or of other pairs of their nodes."""
    some = _some(links)
    targets = np.append(some.targets, _shuffled(some).targets)
    pairs = NodePairs(np.tile(some.sources, 2), targets, np.tile(some.periods, 2))
    if isinstance(term, Levels):
        is_alike = term.formula.values(session, pairs) == term.formula.values(
            session, pairs.turned()
        )
    else:
        forth, back = (term.formula.numbers(session, own) for own in (pairs, pairs.turned()))
        is_alike = np.allclose(forth, back, rtol=1e-9, atol=1e-12, equal_nan=True)
    if not is_alike:
        raise term.formula.expression.error(
            "the links have no direction, and this changes when the ends are exchanged. "
            "Treat both alike, as in source_x + target_x or greatest(source_x, target_x).",
            FeatgraphError,
        )


@dataclass(frozen=True)
class Design:
    """The columns of some terms. They are fitted less their `centres`, and over their `scales`."""

    terms: Sequence[Term]
    centres: Doubles
    scales: Doubles
    lowest: Doubles  # among the links, after that
    highest: Doubles
    nonzero: list[int | None]  # the links at which a column of counts is not 0
    telling: Doubles  # those at which any column lacks its commonest value
    can_bend: list[bool]  # whether a column has more than two values on the links
    copies: dict[int, int]  # for a column that equals an earlier one on all links, that one

    @classmethod
    def of(cls, session: Session, terms: Sequence[Term], links: NodePairs) -> "Design":
        """Settle the terms and their scales by some links."""
        terms = [term.settled(session, links) for term in terms]
        columns, left_out = evaluate(session, terms, links)
        is_kept = np.ones(len(links.sources), np.bool_)
        for place, own in left_out.items():
            is_kept &= ~own
            if not is_kept.any():
                raise FeatgraphError(
                    f"No link is left: {quoted([terms[place].name])} is NULL or infinite for them."
                )
        columns = [column[is_kept] for column in columns]
        centres, scales = np.array([_centre_and_scale(own) for own in columns]).reshape(-1, 2).T
        lowest, highest = (
            ((np.array([bound(own) for own in columns]) - centres) / scales).astype(np.float32)
            for bound in (np.min, np.max)
        )
        copies = {
            place: earlier
            for place, column in enumerate(columns)
            for earlier in reversed(range(place))
            if np.array_equal(column, columns[earlier])
        }
        nonzero = [int(np.count_nonzero(own)) if _are_counts(own) else None for own in columns]
        telling = np.array([np.count_nonzero(own != np.median(own)) for own in columns], float)
        can_bend = [bool(((own > own.min()) & (own < own.max())).any()) for own in columns]
        return cls(terms, centres, scales, lowest, highest, nonzero, telling, can_bend, copies)

    @property
    def names(self) -> list[str]:
        """Those of the columns."""
        return [name for term in self.terms for name in term.names]

    @property
    def owners(self) -> list[Term]:
        """The term of each column."""
        return [term for term in self.terms for _ in term.names]

    def standardised(self, place: int, values: NDArray[Any]) -> NDArray[Any]:
        """A column as it is fitted, in a type that takes little room."""
        if self.centres[place] or self.scales[place] != 1:
            values = (values - self.centres[place]) / self.scales[place]
        small = values.astype(np.int8) if np.abs(values).max(initial=0) < 128 else None
        if small is not None and np.array_equal(small, values):
            return small
        return values.clip(-1e30, 1e30).astype(np.float32)


def evaluate(
    session: Session, terms: Sequence[Term], pairs: NodePairs
) -> tuple[list[NDArray[Any]], dict[int, Flags]]:
    """All columns of some terms, and by its place the pairs that each term leaves out."""
    columns, left_out = [], {}
    for place, term in enumerate(terms):
        own, is_left_out = term.evaluate(session, pairs)
        columns += [one.view(np.int8) if one.dtype == np.bool_ else one for one in own]
        if is_left_out is not None:
            left_out[place] = is_left_out
    return columns, left_out


def _are_counts(values: NDArray[Any]) -> bool:
    return bool(values.min() >= 0 and (values % 1 == 0).all())


def _centre_and_scale(values: NDArray[Any]) -> tuple[float, float]:
    if np.abs(values).max() <= SMALL_COUNT and (values % 1 == 0).all():
        return 0.0, 1.0
    return float(values.mean()), float(values.std() if np.ptp(values) else abs(values[0]))
