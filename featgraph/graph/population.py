"""The nodes that a command works on, in a seeded random order, and the links among them."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pyarrow as pa

from featgraph.choices import SIDES
from featgraph.errors import FeatgraphError, NothingToMeasureError, UnlinkedError, counted, quoted
from featgraph.graph.controls import find_control
from featgraph.graph.links import LinkWriter
from featgraph.graph.possible import PossiblePairs
from featgraph.graph.sides import Sides
from featgraph.graph.strata import Cuts, Strata
from featgraph.graph.subsets.pair_expression import PairExpression
from featgraph.graph.subsets.subset import Subset
from featgraph.graph.terms.formula import Formula
from featgraph.graph.terms.known import Known
from featgraph.graph.terms.rows import NodePairs
from featgraph.graph.weights import LinkWeights, copies_for
from featgraph.kernels.jit import Flags, Ints
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session

NO_FOLD, LATER = -1, 1


def random_key(seed: int, *purpose: object) -> int:
    """A 64-bit number that depends on the seed and on what it is for."""
    digest = hashlib.blake2b(repr((int(seed), *purpose)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


class NodeSpec(Protocol):
    """What a specification says of its nodes."""

    @property
    def required(self) -> Sequence[Sequence[str]]: ...
    @property
    def folds(self) -> int: ...
    @property
    def seed(self) -> int: ...
    @property
    def control(self) -> Sequence[str]: ...
    @property
    def subset(self) -> Subset: ...
    @property
    def null_terms(self) -> tuple[str, ...]: ...
    @property
    def takes_weights(self) -> bool: ...
    @property
    def takes_sides(self) -> bool: ...
    @property
    def counts_each_period(self) -> bool: ...
    @property
    def why_unweighted(self) -> str | None: ...


@dataclass(frozen=True)
class Population:
    """The tables `_work.member` and `_work.link`.

    A node's *slot* is its place in the random order, and its fold is slot mod `folds`. The order
    follows from the labels and the seed alone, so neither links nor the order of a file move it.
    One that is cut in time, or split once, has two folds: the slots before `later`, and the rest.
    """

    nodes: Ints  # the node id in each slot
    links: int
    undirected: bool
    folds: int
    seed: int
    possible: PossiblePairs
    possible_share: float  # of all pairs
    later: int = 0
    strata: Strata | None = None
    weights: LinkWeights | None = None  # if `_work.link` has them
    sides: Sides | None = None  # if it keeps to them
    has_repeats: bool = False  # of pairs, which are a link in each of several periods
    has_lasting_ties: bool = False  # so that a pair counts only in its first period
    term: tuple[str, ...] = ()  # of the null model

    @classmethod
    def gather(cls, session: Session, spec: NodeSpec, is_told: bool = True) -> "Population":
        """Take the nodes that have a feature in each of the required unions of feature sets.

        Unless it `is_told`, the caller says in its own way which nodes those are.
        """
        has_weights = "weight" in catalog.carried(session)
        is_weighted = has_weights and spec.takes_weights
        with session.progress.phase("Selecting nodes and links"):
            nodes, weights = _select(session, spec), None
            sides, strata = _controls(session, spec, nodes)
            cuts = strata.cuts if strata else None
            possible = PossiblePairs.of(session, spec.subset, sides, cuts)
            writer = _writer(session, spec, nodes, possible, cuts)
            if is_weighted or cuts:
                weights = writer.add_records(is_weighted, spec.counts_each_period)
            else:
                writer.add_pairs()
            do_last = writer.has_lasting_ties
            del writer
        links = session.value("graph/population.sizes")
        pairs = session.value("graph/population.linked_pairs") if cuts else links
        _qualify(session, spec, len(nodes), pairs, sides, is_told)
        if is_told and strata:
            log.info(f"Controlling for {strata.description}.")
        if is_told and has_weights and not weights and spec.why_unweighted:
            log.info(spec.why_unweighted)
        undirected = catalog.is_undirected(session)
        population = cls(
            nodes,
            links,
            undirected,
            spec.folds,
            spec.seed,
            possible,
            possible.share(session, nodes),
            0,
            strata,
            weights,
            sides,
            links > pairs,
            do_last,
            spec.null_terms,
        )
        session.hold(population.nbytes)
        if not (weights or population.has_repeats):
            population._check_non_links(session)
        return population

    def _check_non_links(self, session: Session) -> None:
        non_links = self.pairs_among(len(self.nodes)) - self.links
        if not non_links:
            raise NothingToMeasureError(
                "The graph is complete: every possible pair is a link, so there are no non-links "
                "to tell links from. Keep only the heaviest, with --only-links or as you load them."
            )
        if non_links <= len(self.nodes) < self.links:
            session.qualify("The graph is all but complete, so features can explain little of it.")

    @classmethod
    def in_time(cls, session: Session, spec: NodeSpec, start: float, end: float) -> "Population":
        """Take such nodes with a date before `end`. Those from `start` on are the fold LATER."""
        with session.progress.phase("Selecting nodes and links"):
            has_dates = date_nodes(session)
            nodes = _select(session, spec, start, end)
            sides, strata = _controls(session, spec, nodes)
            cuts = strata.cuts if strata else None
            possible = PossiblePairs.of(session, spec.subset, sides, cuts)
            step = "graph/periods.links_until" if has_dates else "graph/population.edges"
            _writer(session, spec, nodes, possible, cuts).add_pairs(step, start=start, end=end)
        links = session.value("graph/population.sizes")
        later = session.value("graph/periods.earlier", start=start)
        undirected = catalog.is_undirected(session)
        pairs = possible, possible.share(session, nodes)
        return cls(nodes, links, undirected, 2, spec.seed, *pairs, later, strata, sides=sides)

    def split_once(self) -> "Population":
        """The same, with as many nodes as one fold has in the fold LATER."""
        return replace(self, folds=2, later=len(self.nodes) - len(self.slots_of(0)))

    @property
    def nbytes(self) -> int:
        """The memory that this takes."""
        return int(self.nodes.nbytes) * (1 + bool(self.strata) + bool(self.sides))

    def write_strata(self, session: Session) -> int:
        """Make `_work.stratum`, and return the number of strata."""
        strata = self.strata.of if self.strata else np.zeros(0, np.int32)
        slots = np.arange(len(strata), dtype=np.int32)
        session.run("graph/strata.write", strata=pa.table({"slot": slots, "stratum": strata}))
        return self.strata.count if self.strata else 1

    def sample_size(self, links: int, most: int) -> int:
        """That of a sample of so many links. Weighted ones stand in it several times."""
        return copies_for(links, most) if self.weights else min(links, most)

    @property
    def folding(self) -> dict[str, int]:
        """The values from which SQL works out the fold of a slot."""
        return {"folds": self.folds, "later": self.later}

    def slots_of(self, fold: int) -> range:
        """The slots of a fold that is held out."""
        if fold == NO_FOLD:
            return range(0)
        first, step = (self.later, 1) if self.later else (fold, self.folds)
        return range(first, len(self.nodes), step)

    def held_out(self, fold: int) -> Ints:
        """Those slots as an array."""
        slots = self.slots_of(fold)
        return np.arange(slots.start, slots.stop, slots.step, dtype=np.int32)

    def outside(self, fold: int) -> Flags:
        """Which slots are not in a fold."""
        is_outside = np.ones(len(self.nodes), np.bool_)
        is_outside[self.held_out(fold)] = False
        return is_outside

    def training_nodes(self, fold: int) -> int:
        """The number of nodes outside a fold."""
        return len(self.nodes) - len(self.slots_of(fold))

    def pairs_among(self, nodes: int) -> int:
        """The number of possible pairs of this many nodes, self-loops included."""
        pairs = nodes * (nodes + 1) // 2 if self.undirected else nodes * nodes
        return pairs if self.possible.are_all else round(pairs * self.possible_share)

    def allows(
        self, session: Session, sources: Ints, targets: Ints, periods: Ints | None = None
    ) -> Flags:
        """Which of some pairs of slots are possible."""
        if self.possible.are_all:
            return np.ones(len(sources), np.bool_)
        own = np.zeros(len(sources), np.uint8) if periods is None else periods.astype(np.uint8)
        pairs = NodePairs(self.nodes.take(sources), self.nodes.take(targets), own)
        return self.possible.allow(session, pairs)

    def slots(self, id_count: int) -> Ints:
        """The slot of each node id, or -1."""
        return _slots(self.nodes, id_count)


def date_nodes(session: Session) -> bool:
    """Make `_work.arrival`, and return whether links have dates."""
    has_dates = "date" in catalog.carried(session)
    session.run(f"graph/periods.{'by_links' if has_dates else 'by_own_dates'}")
    return has_dates


def _select(
    session: Session, spec: NodeSpec, start: float | None = None, end: float | None = None
) -> Ints:
    key, ids = random_key(spec.seed, "nodes"), catalog.node_ids(session)
    is_member = np.ones(ids, np.bool_)
    for union in spec.required:
        is_member &= session.flags("graph/population.featured", ids, sets=union)
    left_out = pa.table({"id": np.flatnonzero(~is_member).astype(np.int32)})
    session.run("graph/population.macros")
    if start is None:
        session.run("graph/periods.by_own_dates")
    session.run("graph/population.members", left_out=left_out, key=key, start=start, end=end)
    return session.arrays("graph/population.nodes")[0]


def _controls(session: Session, spec: NodeSpec, nodes: Ints) -> tuple[Sides | None, Strata | None]:
    has_sides = spec.takes_sides or find_control(session, spec.control, SIDES)
    sides = Sides.find(session) if has_sides else None
    return sides, Strata.read(session, nodes, spec.control, sides)


def _writer(
    session: Session, spec: NodeSpec, nodes: Ints, possible: PossiblePairs, cuts: Cuts | None
) -> LinkWriter:
    may_be_impossible = spec.subset.only_pairs or (possible.sides and possible.sides.strays)
    slots = _slots(nodes, catalog.node_ids(session))
    known, named = Known(session, cuts), map(PairExpression.named, spec.null_terms)
    plain = [one for _, one in named if not (one.inside_each or one.dependence)]
    formulas = [Formula.of(known, one) for one in plain]
    finite = [one for one in formulas if one.gives_numbers(session)]
    return LinkWriter(session, slots, possible if may_be_impossible else None, cuts, finite)


def _qualify(
    session: Session, spec: NodeSpec, nodes: int, pairs: int, sides: Sides | None, is_told: bool
) -> None:
    """Refuse a population without links, and note the nodes and links that it leaves out."""
    [(_, all_nodes, all_links)] = session.rows("graph/population.sizes")
    names = quoted("+".join(union) for union in spec.required)
    where = f"each of {names}" if len(spec.required) > 1 else names
    if not all_links:
        raise FeatgraphError(f"{session.path} has no links. Add some with `load --edges`.")
    if not pairs and spec.subset.only_pairs:
        raise UnlinkedError(f"No link is left with only {spec.subset}. Widen the condition.")
    if not pairs:
        raise UnlinkedError(
            f"No link joins two nodes that have a feature in {where}. "
            "Check that the edge and feature files name nodes in the same way."
        )
    if sides and sides.strays:
        session.qualify(
            f"The graph is two-sided but for {sides.strays:,} of its {sides.links:,} links. "
            "The links within a side are left out.",
            logging.INFO,
        )
        all_links -= sides.strays
    if spec.subset.only_pairs:
        if nodes < all_nodes:
            text = f"Left out {counted(all_nodes - nodes, 'node')} without a feature in {where}."
            session.qualify(text, logging.INFO if is_told else logging.NOTSET)
        if is_told:
            log.info(
                f"Using only the pairs where {spec.subset.only_pairs}: {pairs:,} of "
                f"{counted(all_links, 'link')}."
            )
    elif nodes < all_nodes:
        text = (
            f"Left out {counted(all_nodes - nodes, 'node')} of {all_nodes:,} without a feature in "
            f"{where}, and with them {counted(all_links - pairs, 'link')} of {all_links:,}."
        )
        level = logging.WARNING if pairs < all_links / 2 else logging.INFO
        if pairs < all_links:
            session.qualify(text, level if is_told else logging.NOTSET)
        elif is_told:
            log.info(text)


def _slots(nodes: Ints, id_count: int) -> Ints:
    slots = np.full(id_count, -1, np.int32)
    slots[nodes] = np.arange(len(nodes), dtype=np.int32)
    return slots
