"""The coefficients over all pairs of nodes, where each set gives a node at most one value."""

import contextlib
import functools

import numpy as np
from scipy import special

from featgraph.effects import poisson
from featgraph.effects.pair_sums import PairSums, bits
from featgraph.effects.regression import Estimates, Inverse, Precision, binomial, maximise
from featgraph.effects.sandwich import score_variance
from featgraph.effects.screening import Outcome, Screened
from featgraph.effects.sets import LinkCounts, Sets
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs
from featgraph.kernels.sharing import PairModel
from featgraph.matrices.capacity import check_memory
from featgraph.pairs.sides import Sides
from featgraph.store.session import Session

# For each node and end: the vectors of Newton's method and its solver, and each regressor's.
BYTES_PER_END, BYTES_PER_REGRESSOR = 112, 8
_NO_ESTIMATES = Estimates(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros((0, 0), np.bool_))


def estimate(
    session: Session, sets: Sets, counts: LinkCounts, sides: Sides | None, degrees: bool
) -> Outcome:
    """Fit the Poisson model with the `degrees`, or else the logistic one."""
    codes, links, shares = sets.codes, counts.patterns.astype(np.float64), bits(len(sets))
    is_possible = np.ones(len(links), np.bool_)
    if sides and not sides.is_marked:  # The side is one more attribute, which no link can share.
        codes, shares = np.column_stack([codes, sides.of]), np.vstack([shares, shares])
        links, is_possible = np.append(links, 0 * links), np.append(is_possible, ~is_possible)
    has_pairs = counts.degrees > 0
    if not degrees and not (sides and sides.is_marked):
        has_pairs[:] = True
    size = counts.degrees.size * (BYTES_PER_END + BYTES_PER_REGRESSOR * len(sets))
    with contextlib.ExitStack() as memory:
        sums = _pair_sums(session, codes, size, memory)
        pairs = _totals(sums, has_pairs).round()
        # Beyond 2⁵³ pairs the counts are no longer exact.
        is_possible &= (links > 0) | (pairs > 1e-15 * pairs.sum())
        by_chance = np.maximum(_totals(sums, counts.degrees) if degrees else pairs, 0) * is_possible
        by_chance = by_chance @ shares / by_chance.sum()
        # Where no link shares a set, or all do, the rest is fitted on the pairs that do likewise.
        is_open = (counts.sharing > 0) & (counts.sharing < counts.links)
        is_possible &= (shares == (counts.sharing > 0))[:, ~is_open].all(axis=1)
        screened = Screened.of(shares[is_possible], is_open)
        design, estimates = shares[:, screened.kept], _NO_ESTIMATES
        if screened.kept or not degrees:
            with session.progress.phase("Fitting the effects"):
                if degrees:
                    problem = poisson.Problem(sums, counts.degrees, links, is_possible, design)
                    theta, inverse, model = poisson.fit(problem, codes)
                else:
                    trials = pairs * is_possible
                    theta, inverse, model = _logistic(codes, has_pairs, design, links, trials)
            variance = score_variance(session, sums, model, counts.links, degrees)
            variances = inverse.variances(variance), inverse.matrix.diagonal()
            estimates = Estimates(theta, *variances, inverse.are_tied)
    return Outcome(screened, estimates, by_chance, counts.links)


def _pair_sums(session: Session, codes: Ints, later: int, memory: contextlib.ExitStack) -> PairSums:
    """Find the groups, holding their memory and that of the fit, or refuse."""
    held = 0
    check = functools.partial(check_memory, session, what="The sums over all pairs")
    advice = ", or name fewer sets with --features"

    def reserve(size: int, done: float) -> None:
        nonlocal held
        held += size
        check(size, advice=advice, later=int(held / done) - held)
        memory.enter_context(session.holding(size))

    check(later, advice=advice, later=later)
    memory.enter_context(session.holding(later))
    with session.progress.phase("Grouping the nodes"):
        return PairSums.of(session, codes, reserve)


def _totals(sums: PairSums, masses: Flags | Longs) -> Doubles:
    """For each pattern, the sum over its pairs of the product of the masses of their ends."""
    summed = [sums.summed(row) for row in masses]
    return sums.totals(summed[0], summed[-1]) * len(masses) / 2


def _logistic(
    codes: Ints, has_pairs: Flags, design: Doubles, links: Doubles, pairs: Doubles
) -> tuple[Doubles, Inverse, PairModel]:
    """The pairs of one pattern are alike, so each pattern is one row. The intercept comes last."""
    design, precision = np.column_stack([design, np.ones(len(design))]), Precision(links.sum())
    start = np.zeros(design.shape[1])
    start[-1] = np.log(links.sum() / pairs.sum())
    theta, information = maximise(design, binomial(links, pairs), precision, start)
    terms = np.ascontiguousarray(has_pairs.T, np.float64)
    no_parts = np.zeros((*terms.shape, len(theta)), np.float32)
    model = PairModel(codes, terms, special.expit(design @ theta) * (pairs > 0), design, no_parts)
    return theta, Inverse.of(information, information.diagonal(), precision), model
