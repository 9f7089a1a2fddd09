"""Drawing every pair of nodes as a link or not, in bounded memory."""

import math
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from featgraph.errors import FeatgraphError
from featgraph.graph.population import random_key
from featgraph.ingest.staging.numbering import Staging
from featgraph.kernels.all_pairs import SOURCES, score_all
from featgraph.kernels.jit import Flags, Floats, Ints
from featgraph.learning.matrices.other_ends import Candidates
from featgraph.learning.matrices.scorer import Scorer
from featgraph.learning.matrices.weights import Weights
from featgraph.learning.methods.activation import Activation
from featgraph.store.budget import format_size
from featgraph.store.progress import log
from featgraph.store.session import BATCH_ROWS, Session
from featgraph.store.threads import ahead

MAX_NODES = 300_000
MAX_LINKS = 1_000_000_000
DISK_BYTES_PER_LINK = 30
SAMPLED_PAIRS = 4_000_000
# Below this probability, φ is computed only for the pairs whose random number is as low.
UNLIKELY = 1 / 256


def check_nodes(nodes: int) -> None:
    """Refuse a graph whose pairs are too many to draw."""
    if nodes > MAX_NODES:
        raise FeatgraphError(
            f"{nodes:,} nodes make {nodes**2:.1e} pairs, and each must be scored and drawn. "
            f"The limit is {MAX_NODES:,} nodes."
        )


@dataclass(frozen=True)
class Drawing:
    """A model to draw from. Only the `active` nodes get links."""

    scorer: Scorer[Weights]
    active: Flags
    undirected: bool
    seed: int

    @cached_property
    def _candidates(self) -> Candidates:
        return Candidates(self.scorer.z, self.scorer.background, self.scorer.terms)

    def _scores(self, sources: Ints) -> Floats:
        scorer = self.scorer
        affinity = np.empty((len(scorer.z.scale) + 1, SOURCES))
        out = np.empty((len(self.active), SOURCES), np.float32)
        if scorer.terms or not (matrix := scorer.matrix.resident):
            out[:] = 0
            for lane, source in enumerate(sources):
                out[:, lane] = self._candidates.of_source(scorer, source)
            return out
        score_all(matrix.arrays, scorer.z, scorer.background, sources, affinity, out)
        return out

    def _blocks(self, sources: Ints) -> list[Ints]:
        return [sources[first : first + SOURCES] for first in range(0, len(sources), SOURCES)]

    def sample(self) -> Floats:
        """The scores of some millions of pairs."""
        generator = np.random.default_rng(random_key(self.seed, "sample"))
        nodes = np.flatnonzero(self.active).astype(np.int32)
        sources = generator.permutation(nodes)[: 64 * SOURCES]
        targets = generator.permutation(nodes)[: SAMPLED_PAIRS // len(sources)]
        blocks = self._blocks(sources)
        return np.concatenate([self._scores(b)[targets, : len(b)].ravel() for b in blocks])

    def with_density(self, phi: Activation, density: float) -> Activation:
        """Move θ to where this share of the pairs are links."""
        scores, counts = np.unique(
            self.sample()[:: 1 + len(self.active) // 1000], return_counts=True
        )
        low, high = (
            float(scores[end]) + reach / phi.steepness for end, reach in ((0, -40), (-1, 40))
        )
        for _ in range(50):
            phi = replace(phi, theta=(low + high) / 2)
            too_dense = np.average(phi.of(scores), weights=counts) > density
            low, high = (phi.theta, high) if too_dense else (low, phi.theta)
        return replace(phi, theta=high)

    def check_size(self, session: Session, phi: Activation) -> None:
        """Refuse links that would be too many, before drawing any."""
        pairs = int(self.active.sum()) ** 2 / (2 if self.undirected else 1)
        links = float(phi.of(self.sample()).mean()) * pairs
        disk, free = links * DISK_BYTES_PER_LINK, shutil.disk_usage(session.scratch).free
        if links > MAX_LINKS or disk > free:
            raise FeatgraphError(
                f"This graph would have about {links:.1e} links and need {format_size(disk)} of "
                f"disk; the limits are {MAX_LINKS:.0e} links and the {format_size(free)} that are "
                "free. Lower --nodes, raise --theta, or try another --seed."
            )

    def _links(self, session: Session, phi: Activation) -> Iterator[pa.Table]:
        generator = np.random.default_rng(random_key(self.seed, "links"))
        likely = phi.theta + (0 if phi.shape == "step" else math.log(UNLIKELY) / phi.steepness)
        blocks = self._blocks(np.flatnonzero(self.active).astype(np.int32))
        found: list[pa.Table] = []
        with session.progress.phase("Drawing links", int(self.active.sum()), "nodes") as phase:
            for sources, scores in zip(blocks, ahead(map(self._scores, blocks)), strict=True):
                chance = generator.random(scores.size)
                places = np.flatnonzero((scores.ravel() >= likely) | (chance < UNLIKELY))
                places = places[chance[places] < phi.of(scores.ravel()[places])]
                targets, lanes = np.divmod(places[places % SOURCES < len(sources)], SOURCES)
                kept = self.active[targets] & ((sources[lanes] <= targets) | (not self.undirected))
                found.append(pa.table({"a": sources[lanes][kept], "b": targets[kept]}))
                phase.done += len(sources)
                if sum(map(len, found)) >= BATCH_ROWS or sources is blocks[-1]:
                    yield pa.concat_tables(found)
                    found = []

    def stage(self, staging: Staging, phi: Activation) -> None:
        """Draw the links among the staged nodes, whose ids are the rows of Z."""
        session = staging.session
        self.check_size(session, phi)
        session.append("learning/synthetic/graph.add_links", self._links(session, phi))
        if not staging.take_numbered_links():
            log.warning("The graph came out empty. Lower --theta, or try another --seed.")
