"""Training Llama, the perceptron and the logistic learner on the stream of pairs."""

import math
from dataclasses import dataclass

import numpy as np

from featgraph.errors import TooLargeError
from featgraph.kernels.learn import MISTAKES, STEPS, learn
from featgraph.kernels.matrix import DIAGONAL, INTERCEPT, take_average
from featgraph.kernels.rules import Llama, Logistic, Perceptron, Rule
from featgraph.learning.blocks import located
from featgraph.learning.features import Encoding, NodeFeatures
from featgraph.learning.matrix import SLACK, Layout, MatrixFullError, SparseMatrix
from featgraph.learning.population import Population
from featgraph.learning.scorer import Scorer, background
from featgraph.learning.sequence import Pairs
from featgraph.learning.settings import Settings
from featgraph.store.budget import format_size
from featgraph.store.session import Session


@dataclass(frozen=True)
class Trained:
    """The outcome of online learning."""

    scorer: Scorer
    pairs: int
    mistakes: int


def plan(
    population: Population,
    settings: Settings,
    encoding: Encoding,
    fold: int,
    links: int,
    room: int = 0,
) -> Layout:
    """Lay W out for the cells that the non-links will touch, which is known before any is drawn.

    Links touch further cells. Where `room` allows, these are provided for too, which spares most
    of the growing.
    """
    shares = encoding.support * (encoding.z.scale > 0) / population.training_nodes(fold)
    draws = links * settings.passes_over(links) * (2 if population.undirected else 1)
    width = 1 + (settings.method == "logistic") + bool(settings.average)
    for allowance in (1.8, 1.4, 1.0):
        layout = Layout.for_random_pairs(shares, draws * allowance, width)
        if layout.nbytes * SLACK <= room:
            break
    return layout


def check_room(
    session: Session,
    features: NodeFeatures,
    settings: Settings,
    encoding: Encoding,
    fold: int,
    links: int,
) -> None:
    """Refuse at once if the planned W does not fit."""
    beside = features.bytes_beside(encoding)
    planned = plan(features.population, settings, encoding, fold, links).nbytes
    if planned + beside > session.room:
        raise too_large(session, MatrixFullError(planned, progress=0), session.held + beside)


def too_large(session: Session, full: MatrixFullError, beside: int) -> TooLargeError:
    """Say how much memory W needs beside some bytes of other arrays, and the ways out."""
    # New cells come ever more slowly; on the citation graph, about as the root of the pairs.
    size = full.size / math.sqrt(max(full.progress, 0.01)) if full.progress else full.size
    limit = session.budget.limit_for(beside + 1.25 * size)
    return TooLargeError(
        f"W needs about {format_size(size)} of memory, which the limit of "
        f"{format_size(session.budget.limit)} has no room for. Pass --memory-limit "
        f"{format_size(limit)}, or leave out rare features with --min-nodes or --max-features."
    )


def train(
    session: Session, pairs: Pairs, settings: Settings, encoding: Encoding, fold: int, room: int
) -> Trained:
    """Learn W from a fold's training pairs, within `room` bytes."""
    population, sample = pairs.population, pairs.training(fold)
    layout = plan(population, settings, encoding, fold, sample.links, room)
    matrix = SparseMatrix(layout, room)
    matrix.claim_pages(session.budget.threads)
    rule, average = _rule(settings), bool(settings.average)
    is_logistic = settings.method == "logistic"
    w, tally = matrix.arrays, np.zeros(2, np.int64)
    total = (sample.links + sample.non_links) * settings.passes_over(sample.links)
    total *= 2 if population.undirected else 1
    name = f"Training {settings.method}" + (f", fold {fold}" if fold >= 0 else "")
    batches, mark = pairs.batches(session, settings, fold), matrix.mark()
    with session.progress.phase(name, total, "pairs") as phase:
        for block, is_link in located(w, encoding.z, encoding.widest, batches, is_logistic):
            session.stop.check()
            # The next block is being located from now on, while this one may move rows.
            since, mark, t = mark, matrix.mark(), 0
            while True:
                t = learn(w, block, matrix.unmoved_below(since), is_link, t, rule, average, tally)
                phase.done = int(tally[STEPS])
                if t == len(is_link):
                    break
                matrix.make_room(max(phase.done, 1) / total)
    if average and tally[STEPS]:
        take_average(w, tally[STEPS])
    if population.undirected:
        matrix.symmetrise()
    intercept = 0.0
    if is_logistic and sample.non_links:
        matrix.add_to_diagonal(np.float32(matrix.shared(DIAGONAL)) * (encoding.z.scale > 0))
        # Training saw every link but only a share of the non-links, which inflates the odds.
        non_links = population.pairs_among(population.training_nodes(fold)) - sample.links
        intercept = matrix.shared(INTERCEPT) + math.log(sample.non_links / non_links)
    rest = background(encoding.support, intercept=intercept)
    scorer = Scorer(matrix, encoding.z, encoding.widest, rest)
    return Trained(scorer, int(tally[STEPS]), int(tally[MISTAKES]))


def _rule(settings: Settings) -> Rule:
    if settings.kappa is not None:
        return Llama(float(settings.kappa))
    return Logistic() if settings.method == "logistic" else Perceptron()
