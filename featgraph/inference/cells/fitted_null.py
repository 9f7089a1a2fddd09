"""What each cell expects where the degrees alone do not say, since only some pairs are possible.

The node terms of a Poisson regression are fitted on those pairs, as in Goodman's 1968 model of
quasi-independence, and a cell expects the sum over its pairs.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from featgraph.errors import FeatgraphError
from featgraph.graph.nulls.margins import SOURCE, Margins, reserving
from featgraph.graph.population import random_key
from featgraph.graph.terms.known import Known
from featgraph.inference.regression import poisson, sampling
from featgraph.inference.regression.listed import Listed
from featgraph.inference.regression.listed_models import ListedPoisson
from featgraph.inference.regression.listing import MOST_PAIRS, Ends, all_pairs
from featgraph.inference.regression.terms import Design
from featgraph.inference.regression.units import CHECKED_SWAPS, Links, Units, is_bound
from featgraph.kernels import listed as kernels
from featgraph.kernels.jit import Doubles
from featgraph.store.session import Session

MOST_SAMPLED_LINKS = 2_000_000
BYTES_PER_CELL, BYTES_PER_LINK = 48, 100
# The sums towards each feature are held for so many ends and features at a time.
SUMS_AT_ONCE = 4_000_000
# Rates are kept in single precision, so a variance under this share of its mean is none.
LEAST_VARIANCE_SHARE = 1e-5


class Table(NamedTuple):
    """A number for each cell, which is read as a `Product` is."""

    cells: Doubles

    def rows(self, first: int, last: int) -> Doubles:
        """A copy of some rows."""
        return self.cells[first:last].copy()


def fitted_null(session: Session, margins: Margins, end: int) -> tuple[Table, Table] | None:
    """The arcs that the cells expect and their variances, unless the degrees alone give those.

    Rows are features of the `end`.
    """
    population = margins.population
    if population.possible.beyond_sides.are_all:
        return None
    some = margins.sample(session, CHECKED_SWAPS)
    sample = Links(some[0], some[1], some[2].astype(np.uint8), np.ones(some.shape[1]))
    if not is_bound(session, population, sample):
        return None
    size = BYTES_PER_CELL * margins.features**2 + BYTES_PER_LINK * margins.links
    with reserving(session, size), session.progress.phase("Fitting the possible pairs"):
        links = _links(session, margins)
        units = Units.of_links(population, [links], 2 * margins.links)
        assert units is not None
        ends = Ends.of(units, units.degrees([links]) > 0)
        known = Known(session, population.strata.cuts if population.strata else None)
        if ends.partners(False)[1].sum() <= MOST_PAIRS:
            listing = all_pairs(ends, links, False)
        elif margins.links <= MOST_SAMPLED_LINKS:
            seed = random_key(population.seed, "draws")
            listing = sampling.some_pairs(known, ends, links, False, seed)
        else:
            raise FeatgraphError(
                f"With only some pairs possible, the tests take at most {MOST_SAMPLED_LINKS:,} "
                "links. Use fewer with --only-nodes or, if the condition is on a feature set with "
                "one value a node, add --control for that set."
            )
        with Listed.of(session, listing, Design.of(session, [], links.by_id(population))) as listed:
            model = ListedPoisson.of(listed)
            poisson.climb(lambda: poisson.Point(model, model.balanced(), np.zeros(0)))
            expected, variance = _moments(listed, model, margins)
    if end != SOURCE:
        return Table(expected.T), Table(variance.T)
    return Table(expected), Table(variance)


def _links(session: Session, margins: Margins) -> Links:
    arcs = Links.joined(
        Links(sources, targets, periods, weights[0] if weights else np.ones(len(sources)))
        for sources, targets, periods, *weights in margins.arc_batches(session)
    )
    return arcs.where(arcs.sources < arcs.targets) if margins.undirected else arcs


def _moments(listed: Listed, model: ListedPoisson, margins: Margins) -> tuple[Doubles, Doubles]:
    """Those of each cell, from the rates that the fit has left on the shelf.

    The degrees at each end fix a part of a cell's count, and the variance is the share that both
    leave. Where all pairs are possible, that is the hypergeometric one.
    """
    ends, count = listed.ends, margins.features
    z, degrees = margins.z[ends.slots], ends.gathered(model.degrees)
    sources, targets = slice(ends.sources), slice(ends.sources if ends.is_directed else 0, None)
    expected, of_sources, of_targets = np.empty((3, count, count))
    step = max(SUMS_AT_ONCE // len(ends), 1)
    for some in (slice(first, first + step) for first in range(0, count, step)):
        towards = _towards(listed, z[:, some])
        fixed = towards**2 / degrees[:, None]
        expected[:, some] = z[sources].T @ towards[sources]
        of_sources[:, some] = z[sources].T @ fixed[sources]
        of_targets[some] = (z[targets].T @ fixed[targets]).T
    means = np.maximum(expected, 1e-300)
    shares = np.maximum(1 - of_sources / means, 0) * np.maximum(1 - of_targets / means, 0)
    shares[shares < LEAST_VARIANCE_SHARE] = 0
    # The weights of a sample add their noise, and those of links their spread.
    spread = margins.squares[SOURCE].sum() / margins.total + (
        2 / listed.draws if listed.draws else 0
    )
    return expected, expected * shares * spread


def _towards(listed: Listed, z: sparse.csr_array) -> Doubles:
    """For each end and feature, what the end's pairs with that feature's nodes expect."""
    rows = z.indptr.astype(np.int64), z.indices.astype(np.int32)

    def add(number: int, sums: Doubles) -> None:
        kernels.sum_features(listed.segments[number], listed.rates.get(number), *rows, sums)

    return listed.by_chunk(add, [z.shape])[0]
