"""Training the parts of a blend without some nodes, and weighing them on those nodes."""

from dataclasses import dataclass

import numpy as np

from featgraph.graph.encoding import Encoding
from featgraph.graph.nulls.models import NullModel
from featgraph.graph.pairs import held_out
from featgraph.graph.pairs.sequence import Pairs
from featgraph.kernels.feature_terms import overlaps
from featgraph.kernels.jit import Doubles, Flags, Ints
from featgraph.learning.matrices.embedding import DIRECTIONS, embed, embedding_bytes
from featgraph.learning.matrices.feature_terms import FeatureTerms
from featgraph.learning.matrices.scorer import Scorer, background
from featgraph.learning.matrices.training import Recipe, Trained, train
from featgraph.learning.matrices.weights import Weights
from featgraph.learning.methods.stacking import calibrated_intercept, shift_to, stack
from featgraph.store.session import Session

# A tenth of the nodes are held out, then another tenth, until their links are enough.
HELD_SHARE, MOST_HOLD_OUTS, ENOUGH_LINKS = 0.1, 5, 2_000
# With fewer links or non-links than this in all, the weights would be noise.
FEWEST_PAIRS = 50
# If no more than this share of the nodes was held out, training again with them gains nothing.
SPARED_SHARE = 0.02
# Each of a held-out node's d links out counts for d to the minus this.
HUB_DAMPING = 0.75
BYTES_PER_PAIR = 200
# The rows of a sample's scores.
PARTS = 5
OVERLAP, CELLS, SOURCE, TARGET, COSINE = range(PARTS)


def beside_w(encoding: Encoding, links: int) -> int:
    """The memory that a blend needs while W is there: for its terms, and for weighing them."""
    pairs = held_out.most_pairs(encoding.nodes, MOST_HOLD_OUTS * links)
    return BYTES_PER_PAIR * pairs + (4 * DIRECTIONS + 32) * len(encoding.support)


def with_parts(encoding: Encoding, links: int, w: int) -> int:
    """The memory of a blend whose W takes so many bytes. The embedding is made before W."""
    return max(w + beside_w(encoding, links), embedding_bytes(encoding))


@dataclass(frozen=True)
class Mix:
    """W and the terms. Until they are weighed, W is C and the terms are u, v and B."""

    trained: Trained[Weights]
    terms: FeatureTerms
    intercept: float = 0.0


@dataclass(frozen=True)
class Sample:
    """The parts' scores of the pairs of held-out nodes, and of each such node with itself."""

    scores: Doubles
    is_link: Flags
    counts: Doubles
    self_scores: Doubles

    @property
    def is_usable(self) -> bool:
        """Whether there are enough pairs of either kind to weigh the parts."""
        return bool(min(self.is_link.sum(), (~self.is_link).sum()) >= FEWEST_PAIRS)

    def __add__(self, other: "Sample") -> "Sample":
        return Sample(
            np.hstack([self.scores, other.scores]),
            np.append(self.is_link, other.is_link),
            np.append(self.counts, other.counts),
            np.hstack([self.self_scores, other.self_scores]),
        )


@dataclass(frozen=True)
class Blending:
    """One training of a blend, on the nodes outside the encoding's fold."""

    session: Session
    recipe: Recipe
    pairs: Pairs
    null: NullModel
    encoding: Encoding
    max_bytes: int

    @property
    def _links(self) -> int:
        return self.pairs.links[self.encoding.fold]

    def run(self) -> Mix | None:
        """The weighed parts, or None if the graph is too small to weigh them."""
        if self._links < FEWEST_PAIRS:
            return None
        training = self.encoding.population.outside(self.encoding.fold)
        # Slots are in random order, so any run of them is a random sample.
        slots = np.flatnonzero(training).astype(np.int32)
        size = min(
            max(int(HELD_SHARE * len(slots)), 1), held_out.most_held(len(slots), self._links)
        )
        sample = Sample(
            np.zeros((PARTS, 0)), np.zeros(0, np.bool_), np.zeros(0), np.zeros((PARTS, 0))
        )
        for first in range(0, min(MOST_HOLD_OUTS * size, len(slots)), size):
            held, is_used = slots[first : first + size], training.copy()
            is_used[held] = False
            mix = self._train(is_used)
            sample += self._sample(mix, held)
            is_enough = sample.is_link.sum() >= ENOUGH_LINKS
            if is_enough and sample.is_usable and size <= SPARED_SHARE * len(slots):
                return self._weighed(mix, sample)
            del mix  # There is room for one W at a time.
            if is_enough:
                break
        return self._weighed(self._train(training), sample) if sample.is_usable else None

    def _train(self, is_used: Flags) -> Mix:
        terms = embed(self.session, self.encoding, is_used, self.max_bytes)
        max_bytes = self.max_bytes - beside_w(self.encoding, self._links)
        trained = train(self.session, self.recipe, self.pairs, self.encoding, max_bytes, is_used)
        return Mix(trained, terms)

    def _sample(self, mix: Mix, held: Ints) -> Sample:
        session, encoding = self.session, self.encoding
        with session.progress.phase("Scoring held-out nodes"):
            sources, targets, is_link = self.null.held_out(
                session, self.pairs, self.recipe, encoding, held
            )
            scores, own = self._scores(mix, sources, targets), self._scores(mix, held, held)
            return Sample(scores, is_link, _counts(held, sources, is_link), own)

    def _scores(self, mix: Mix, sources: Ints, targets: Ints) -> Doubles:
        encoding, scores = self.encoding, np.empty((PARTS, len(sources)))
        scorer = Scorer(
            mix.trained.matrix, encoding.z, encoding.widest, background(encoding.support)
        )
        overlaps(encoding.z, sources, targets, scores[OVERLAP])
        scores[CELLS] = scorer.score(self.session, sources, targets)
        scores[SOURCE:] = mix.terms.parts(encoding.z, sources, targets)
        if encoding.population.undirected:
            scores[[SOURCE, TARGET]] = scores[[SOURCE, TARGET]].mean(axis=0)
        return scores

    def _weighed(self, mix: Mix, sample: Sample) -> Mix:
        matrix, prior = mix.trained.matrix, np.zeros(len(sample.scores))
        prior[OVERLAP], prior[CELLS] = mix.trained.shared_diagonal, 1
        with self.session.progress.phase("Weighing the parts"):
            w, intercept = stack(sample.scores, sample.is_link, sample.counts, prior)
            if self.encoding.population.undirected:
                w[[SOURCE, TARGET]] = w[[SOURCE, TARGET]].mean()
            self_weight = 0.0
            if self.null.gives_probabilities:
                density, loop_rate = self._rates()
                intercept = calibrated_intercept(w @ sample.scores, sample.is_link, density)
                self_weight = shift_to(loop_rate, intercept + w @ sample.self_scores)
            matrix.multiply(w[CELLS])
            matrix.add_to_diagonal(np.float32(w[OVERLAP]) * (self.encoding.z.scale > 0))
        ends = w[SOURCE] * mix.terms.source, w[TARGET] * mix.terms.target
        terms = FeatureTerms(*ends, mix.terms.vectors, float(w[COSINE]), self_weight)
        return Mix(mix.trained, terms, intercept)

    def _rates(self) -> tuple[float, float]:
        """The shares of links among the pairs of two training nodes, and among self-pairs."""
        population, nodes = self.encoding.population, self.encoding.nodes
        loops = self.session.value(
            "graph/pairs/held_out.self_loops", fold=self.encoding.fold, **population.folding
        )
        density = (self._links - loops) / max(
            population.pairs_among(nodes) - nodes, self._links + 1
        )
        return density, (loops + 0.5) / (nodes + 1)


def _counts(held: Ints, sources: Ints, is_link: Flags) -> Doubles:
    """How much each pair counts for. Without this, the lists of a few hubs would decide alone."""
    counts, is_listed = np.ones(len(is_link)), is_link & np.isin(sources, held)
    if is_listed.any():
        _, places, links = np.unique(sources[is_listed], return_inverse=True, return_counts=True)
        shares = links[places] ** -HUB_DAMPING
        counts[is_listed] = shares / shares.mean()
    return counts
