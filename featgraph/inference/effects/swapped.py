"""The coefficients from swaps of links, for sets and controls that have no exact sums.

A logistic regression of links against their swaps estimates θ if the model holds (Charbonneau
2017). If it does not, as where some groups keep to themselves more than others, that regression
weighs the groups otherwise than the Poisson one, which sees only the degrees and the totals of what
is shared. So the links are first rewired, keeping just those. The model holds for the result, with
the Poisson θ.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from featgraph.graph.nulls import swaps
from featgraph.graph.nulls.margins import sample_links
from featgraph.graph.population import random_key
from featgraph.inference.effects.contrasts import Contrasts
from featgraph.inference.effects.screening import Outcome, Screened
from featgraph.inference.effects.sets import LinkCounts, Sets
from featgraph.inference.regression.covariance import Covariances, Inverse
from featgraph.inference.regression.fit import Fit
from featgraph.inference.regression.rows import LogisticRows
from featgraph.inference.regression.solver import Precision
from featgraph.kernels import rewiring
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs
from featgraph.store.session import BATCH_ROWS, Session

# Nodes seldom share a rare value by chance, so it takes many swaps to see how seldom.
AFFORDABLE_SWAPS, AFFORDABLE_FEATURES, AFFORDABLE_DIFFERENCES = 6_000_000, 60_000_000, 24_000_000
# The links are rewired in so many rounds, of which the first are too near the start to count.
ROUNDS, FIRST_ROUNDS = 8, 2
# A row is a link, or a distinct set of differences, of which each set has about so many.
BYTES_PER_SWAP, BYTES_PER_ROW_AND_SET, USUAL_DIFFERENCES = 24, 48, 8
# If all links share a feature, that says something once so many would not by chance.
FEWEST_EXCEPTIONS = 3


def estimate(session: Session, sets: Sets, counts: LinkCounts, seed: int) -> Outcome:
    """The errors are those of the regression on the real links, which is no surer."""
    population, links = sets.population, sets.population.sample_size(counts.links, swaps.MOST_LINKS)
    reach, size = _reach_and_bytes(sets, links)
    session.check_memory(size, "The swaps", ", or name fewer sets with --features")
    strata = population.strata.of if population.strata else np.zeros(len(sets.codes), np.int32)
    with session.holding(size), session.progress.phase("Swapping links", ROUNDS + 1) as phase:
        session.run("graph/nulls/margins.macros")
        ends = sample_links(session, population, counts.links, swaps.MOST_LINKS, seed)
        real = Contrasts.of(session, sets, ends, strata, reach)
        totals, precision = real.totals(), Precision(len(real.weights))
        by_chance = totals @ real.sharing / max(2 * totals.sum(), 1e-300)
        rules = _rules(sets, counts, by_chance)
        screened = Screened.of(real.differences[real.follow(rules)], rules == rewiring.ANY)
        kept = screened.kept

        def regressors(contrasts: Contrasts) -> Doubles:
            return contrasts.differences[:, kept] * contrasts.follow(rules)[:, None]

        names = [sets.names[place] for place in kept]
        first = _first_fit(names, real, regressors(real), real.shared[:, kept], precision)
        if first.are_tied.diagonal().all():
            return Outcome(screened, first, by_chance, len(real.weights))
        theta, parts = np.zeros(len(sets)), []
        theta[kept], phase.done = first.coefficients, 1
        rounds = _rewired(session, real, strata, theta, rules, population.undirected, seed)
        for ends in session.ahead(rounds):
            done = phase.done
            if done > FIRST_ROUNDS:
                steps = -(-reach // (ROUNDS - FIRST_ROUNDS))
                rewired = Contrasts.of(session, sets, ends, strata, steps)
                parts.append((regressors(rewired), rewired.totals()))
            phase.done = done + 1
        design, totals = map(np.concatenate, zip(*parts, strict=True))
        theta, inverse = _fit(design, totals / len(parts), precision)
    last = replace(first, coefficients=theta, are_tied=first.are_tied | inverse.are_tied)
    return Outcome(screened, last, by_chance, len(real.weights))


def _reach_and_bytes(sets: Sets, links: int) -> tuple[int, int]:
    """The swaps of each link, and the memory that they take."""
    entries = sum(len(term.z.indices) for term in sets.others.values())
    width = len(sets.ranges) + entries / len(sets.codes)
    most = min(AFFORDABLE_SWAPS, AFFORDABLE_FEATURES / width, AFFORDABLE_DIFFERENCES / len(sets))
    reach = swaps.steps_for(links, most)
    count = links * reach
    rows = links + min(count, (count // BATCH_ROWS + ROUNDS) * USUAL_DIFFERENCES ** len(sets))
    size = BYTES_PER_SWAP * count + BYTES_PER_ROW_AND_SET * rows * len(sets)
    return reach, size + 2 * swaps.ring_bytes(sets.population, width)


def _rules(sets: Sets, counts: LinkCounts, by_chance: Doubles) -> Ints:
    """Where no link shares a set, or all do, the rest is fitted on the pairs that do likewise."""
    has_several = np.isin(np.arange(len(sets)), list(sets.others))
    is_usual = has_several & (counts.links * (1 - by_chance) < FEWEST_EXCEPTIONS)
    cases = [counts.sharing == 0, (counts.sharing == counts.links) & ~is_usual]
    return np.select(cases, [rewiring.NOT_SHARED, rewiring.SHARED], rewiring.ANY).astype(np.int32)


def _fit(design: Doubles, totals: Doubles, precision: Precision) -> tuple[Doubles, Inverse]:
    """Maximise Σ weight · log σ(θ · d)."""
    rows = LogisticRows(design, totals, totals)
    theta = rows.estimate(precision)
    information = rows.log_likelihood(theta).information
    return theta, Inverse.of(information, information.diagonal(), precision.least_information)


def _first_fit(
    names: list[str], real: Contrasts, design: Doubles, shared: Ints, precision: Precision
) -> Fit:
    theta, inverse = _fit(design, real.totals(), precision)
    scores = design * special.expit(-design @ theta)[:, None]
    covariances = Covariances.sandwich(inverse.matrix, real.score_squares(scores))
    # No estimate is surer than the count of the shared features behind it.
    least = 1 / np.maximum(shared.var(axis=0) * len(shared) * real.ring.units[0], 1)
    independent = np.maximum(covariances.by_pair.diagonal(), least)
    return Fit(names, theta, covariances.by_node, independent, inverse.are_tied)


def _rewired(
    session: Session,
    real: Contrasts,
    strata: Ints,
    theta: Doubles,
    rules: Ints,
    undirected: bool,
    seed: int,
) -> Iterator[Ints]:
    """The sources, targets and periods of the links after each round, in random order."""
    ring, generator = real.ring, np.random.default_rng(random_key(seed, "rewiring"))
    nodes, (links, reach) = np.column_stack([ring.sources, ring.targets]).ravel(), ring.counts.shape
    # The totals stay within about what one swap changes them by.
    changed = np.maximum(real.totals() @ (real.differences != 0), 1e-300)
    stiffness = 1 / np.maximum(real.totals() @ real.differences**2 / changed, 1)
    state = np.zeros(len(theta)), np.zeros((3, len(theta)), np.int32)
    ends = np.arange(len(nodes), dtype=np.int32)
    chain = rewiring.Chain(real.z, nodes, ends, theta, stiffness, rules, *state)
    may_turn = undirected & (strata[ring.sources] == strata[ring.targets])

    def lots() -> Iterator[tuple[tuple[Ints, Flags, Doubles], Longs | None]]:
        """What each sweep is offered, and after a round's last one the order of its links."""
        for left in list(reversed(range(-(-reach // 4)))) * ROUNDS:
            partners = ring.firsts + (generator.random(links) * ring.sizes).astype(np.int32)
            is_turned = may_turn & generator.integers(2, size=links, dtype=np.bool_)
            offers = partners, is_turned, np.log1p(-generator.random(links))
            yield offers, None if left else generator.permutation(links)

    for offers, order in session.ahead(lots()):
        session.stop.check()
        rewiring.sweep(chain, *offers)
        if order is not None:
            pairs = nodes.take(ends.reshape(links, 2).take(order, axis=0)).T
            yield np.vstack([pairs, ring.periods.take(order)])
