"""The coefficients over all pairs of nodes, where each set gives a node at most one value."""

import contextlib
from dataclasses import dataclass

import numpy as np
from scipy import special

from featgraph.graph.population import Population
from featgraph.inference.effects import poisson
from featgraph.inference.effects.pair_sums import BYTES_PER_STEP, PairSums, bits, by_values
from featgraph.inference.effects.scores import score_squares
from featgraph.inference.effects.screening import Outcome, Screened
from featgraph.inference.effects.sets import LinkCounts, Sets
from featgraph.inference.regression.covariance import Covariances, Inverse
from featgraph.inference.regression.fit import INTERCEPT, Fit
from featgraph.inference.regression.rows import LogisticRows
from featgraph.inference.regression.solver import Precision
from featgraph.kernels.jit import Doubles, Flags, Ints
from featgraph.kernels.sharing import PairModel
from featgraph.store.session import Session

# For each node and end: the vectors of Newton's method and its solver, and each regressor's.
BYTES_PER_END, BYTES_PER_REGRESSOR = 68, 12


def estimate(session: Session, sets: Sets, counts: LinkCounts, degrees: bool) -> Outcome:
    """Fit the Poisson model with the `degrees`, or else the logistic one."""
    ends, nodes = counts.degrees.shape
    size = nodes * (8 + 4 * len(sets) + ends * (BYTES_PER_END + BYTES_PER_REGRESSOR * len(sets)))
    if sets.population.weights:
        size += 2 * counts.degrees.nbytes
    _check(session, size, later=BYTES_PER_STEP * nodes * len(sets))
    with contextlib.ExitStack() as memory:
        memory.enter_context(session.holding(size))
        with session.progress.phase("Grouping the nodes"):
            data = _Pairs.of(session, sets, counts, memory)
        has_pairs = data.degrees > 0 if degrees else _possible_ends(sets.population, data.places)
        pairs, shares, links = data.totals(has_pairs).round(), data.shares, data.links
        # Beyond 2⁵³ pairs the counts are no longer exact.
        is_possible = data.is_across & ((links > 0) | (pairs > 1e-15 * pairs.sum()))
        by_chance = np.maximum(data.totals(data.degrees) if degrees else pairs, 0) * is_possible
        by_chance = by_chance @ shares / by_chance.sum()
        # Where no link shares a set, or all do, the rest is fitted on the pairs that do likewise.
        is_open = (counts.sharing > 0) & (counts.sharing < counts.links)
        is_possible &= (shares == (counts.sharing > 0))[:, ~is_open].all(axis=1)
        screened = Screened.of(shares[is_possible], is_open)
        if degrees and not screened.kept:
            return Outcome(screened, Fit.empty(), by_chance, counts.links)
        design = shares[:, screened.kept]
        with session.progress.phase("Fitting the effects"):
            if degrees:
                problem = poisson.Problem(data.sums, data.degrees, links, is_possible, design)
                theta, inverse, model = poisson.fit(problem, data.codes)
            else:
                trials = pairs * is_possible
                theta, inverse, model = _logistic(data.codes, has_pairs, design, links, trials)
        squares = score_squares(session, data.sums, model, data.places, sets.population)
    names = [sets.names[place] for place in screened.kept] + ([] if degrees else [INTERCEPT])
    covariances = Covariances.sandwich(inverse.matrix, squares)
    fit = Fit(names, theta, covariances.by_node, covariances.of_model.diagonal(), inverse.are_tied)
    return Outcome(screened, fit, by_chance, counts.links)


@dataclass(frozen=True)
class _Pairs:
    """The nodes in order of their values, which keeps those of a group close in memory."""

    places: Ints  # of each slot
    codes: Ints
    degrees: Ints | Doubles
    sums: PairSums
    # The rest goes by pattern. In a two-sided graph that has two more attributes: the connected
    # part, which every link shares, and the side within it, which none does.
    shares: Doubles
    links: Doubles
    is_across: Flags

    @classmethod
    def of(
        cls, session: Session, sets: Sets, counts: LinkCounts, memory: contextlib.ExitStack
    ) -> "_Pairs":
        """Find the groups and hold their memory, or refuse."""
        codes, links, shares = sets.codes, counts.patterns.astype(np.float64), bits(len(sets))
        is_across, held = np.ones(len(links), np.bool_), 0
        sides = sets.population.sides
        if sides and not sides.is_marked:
            of_slots = sides.of[sets.population.nodes]
            codes = np.column_stack([codes, of_slots // 2, of_slots % 2])
            shares, is_across = np.tile(shares, (4, 1)), np.repeat([0, 1, 0, 0], len(links)) > 0
            links = np.tile(links, 4) * is_across
        order = by_values(codes)
        codes, places = codes.take(order, axis=0), np.empty(len(order), np.int32)
        places[order] = np.arange(len(order), dtype=np.int32)
        degrees = counts.degrees.take(order, axis=1)
        del order

        def reserve(size: int, done: float) -> None:
            nonlocal held
            held += size
            _check(session, size, later=int(held / done) - held)
            memory.enter_context(session.holding(size))

        sums = PairSums.of(session, codes, reserve)
        return cls(places, codes, degrees, sums, shares, links, is_across)

    def totals(self, masses: Flags | Ints | Doubles) -> Doubles:
        """For each pattern, the sum over its pairs of the product of the masses of their ends."""
        summed = [self.sums.summed(row.astype(np.float64)) for row in masses]
        return self.sums.totals(summed[0], summed[-1]) * len(masses) / 2


def _possible_ends(population: Population, places: Ints) -> Flags:
    """Which nodes could be at each end of a link: all, or those whose side is known."""
    is_possible = np.ones((2 - population.undirected, len(places)), np.bool_)
    if sides := population.sides:
        of_slots = sides.of[population.nodes]
        is_possible[:, places] = (
            [of_slots == 0, of_slots == 1] if sides.is_marked else of_slots >= 0
        )
    return is_possible


def _check(session: Session, size: int, later: int) -> None:
    advice = ", or name fewer sets with --features"
    session.check_memory(size, "The sums over all pairs", advice, later)


def _logistic(
    codes: Ints, has_pairs: Flags, design: Doubles, links: Doubles, pairs: Doubles
) -> tuple[Doubles, Inverse, PairModel]:
    """The pairs of one pattern are alike, so each pattern is one row. The intercept comes last."""
    design, precision = np.column_stack([design, np.ones(len(design))]), Precision(links.sum())
    start = np.zeros(design.shape[1])
    start[-1] = np.log(links.sum() / pairs.sum())
    rows = LogisticRows(design, links, pairs)
    theta = rows.estimate(precision, start)
    information = rows.log_likelihood(theta).information
    terms = np.ascontiguousarray(has_pairs.T, np.float64)
    no_parts = np.zeros((*terms.shape, len(theta)), np.float32)
    model = PairModel(codes, terms, special.expit(design @ theta) * (pairs > 0), design, no_parts)
    inverse = Inverse.of(information, information.diagonal(), precision.least_information)
    return theta, inverse, model
