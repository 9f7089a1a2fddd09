"""featgraph's kernel, a dense-matrix kernel and Vowpal Wabbit on the very same pairs.

All train on the sequence of one of ten folds, and are scored on that fold's test pairs. This uses
featgraph's internals, since the public API does not hand out a fold's sequence. The whole `fit`
command is timed beside them. A machine's speed drifts, so they take turns for several rounds.
citation.py calls this with its database.
"""

import itertools
import json
import shutil
import sys
import time
from functools import partial
from pathlib import Path

import numba
import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import vowpalwabbit
from measure import measure
from sklearn.metrics import average_precision_score

from featgraph.graph.encoding import Encoding
from featgraph.graph.features import NodeFeatures
from featgraph.graph.nulls.models import Uniform
from featgraph.graph.pairs.sequence import Pairs
from featgraph.graph.population import Population
from featgraph.kernels.jit import prefetch
from featgraph.learning.matrices.scorer import Scorer, background
from featgraph.learning.methods.protocol import Task
from featgraph.learning.methods.registry import resolve_methods
from featgraph.learning.spec import EvaluationSpec
from featgraph.store.connect import open_session

VOWPAL_WABBIT = "-q ab --loss_function hinge --sgd -b 28 --quiet"
FOLD = 0
ROUNDS = 3


@numba.njit(_nrt=False, error_model="numpy")
def dense_llama(w, m, offsets, indices, sources, targets, is_link):
    """Algorithm 1 on a plain m × m array, prefetching: the speed that memory allows."""
    final = len(sources) - 1
    for t in range(len(sources)):
        prefetch(offsets, targets[min(t + 24, final)])
        prefetch(indices, offsets[targets[min(t + 12, final)]])
        i, j = sources[min(t + 4, final)], targets[min(t + 4, final)]
        for k in indices[offsets[j] : offsets[j + 1]]:
            for h in indices[offsets[i] : offsets[i + 1]]:
                prefetch(w, h * m + k)
        hs = indices[offsets[sources[t]] : offsets[sources[t] + 1]]
        ks = indices[offsets[targets[t]] : offsets[targets[t] + 1]]
        score, y = 0.0, 2.0 * is_link[t] - 1
        for k in ks:
            for h in hs:
                score += w[np.uint64(h * m + k)]
        step = y * min(1.5, max(0.0, (1 - y * score) / (len(hs) * len(ks))))
        if step != 0:
            for k in ks:
                for h in hs:
                    w[np.uint64(h * m + k)] += step


def run_dense(features, train):
    m, offsets, indices = len(features.numbering), features.offsets, features.indices
    # Filled beforehand, so that the time holds no page faults.
    w = np.full(m * m, 0, np.float32)
    dense_llama(w, m, offsets, indices, *(column[:0] for column in train))
    started = time.perf_counter()
    dense_llama(w, m, offsets, indices, *train)
    seconds, w = time.perf_counter() - started, w.reshape(m, m)

    def scores(test):
        for ends in zip(*test[:2], strict=True):
            yield w[np.ix_(*(indices[offsets[i] : offsets[i + 1]] for i in ends))].sum()

    return seconds, len(train[0]), scores


def examples(features, sources, targets, is_link):
    """Pairs as Vowpal Wabbit's lines, a million at a time."""
    names = pa.array(features.indices).cast(pa.string())
    words = pc.binary_join(pa.ListArray.from_arrays(features.offsets.astype(np.int32), names), " ")
    for first in range(0, len(sources), 1_000_000):
        part = slice(first, first + 1_000_000)
        ends = words.take(sources[part]), "|b", words.take(targets[part])
        labels = pc.if_else(is_link[part], "1 |a", "-1 |a")
        yield pc.binary_join_element_wise(labels, *ends, " ").to_pylist()


def write_cache(features, train, folder):
    text, cache = folder / "pairs.txt", folder / "pairs.cache"
    with text.open("w") as file:
        file.writelines("\n".join(lines) + "\n" for lines in examples(features, *train))
    arguments = ["-d", str(text), "--cache_file", str(cache)]
    vowpalwabbit.Workspace("--noop -b 28 --quiet", arg_list=arguments).finish()
    text.unlink()
    return cache


def run_vowpal_wabbit(features, train, cache):
    learner = vowpalwabbit.Workspace(VOWPAL_WABBIT, arg_list=["--cache_file", str(cache)])
    started = time.perf_counter()
    learner.run_parser()
    seconds = time.perf_counter() - started
    assert learner.get_weighted_examples() == len(train[0])

    def scores(test):
        # Predictions are clipped to the range of the labels, which would make false ties.
        for line in (line for lines in examples(features, *test) for line in lines):
            example = learner.example(line.partition(" ")[2])
            learner.predict(example)
            yield example.get_partial_prediction()
            learner.finish_example(example)

    return seconds, len(train[0]), scores


def run_kernel(session, features, pairs, method):
    """The time includes laying W out, its page faults, and reading and sorting the pairs."""
    encoding = Encoding.of(session, features, method, FOLD)
    started = time.perf_counter()
    learned = method.learn(Task(session, features, encoding, pairs, Uniform(), session.free_bytes))
    seconds = time.perf_counter() - started
    rest = background(encoding.support, intercept=learned.intercept)
    scorer = Scorer(learned.weights, encoding.z, encoding.widest, rest)
    return seconds, learned.columns["pairs"], lambda test: scorer.score(session, *test[:2])


def run_command(database, folder, method):
    copy = Path(shutil.copy(database, folder / "copy.duckdb"))
    words = "fit", "--features=fields", f"--method={method}", "--memory-limit=8GB"
    result = measure(copy, *words)
    return result["seconds"], result["rows"][0]["pairs"], None


def compare(database: Path) -> dict:
    """For each learner its pairs, its seconds in each round, and its AUPR if it held some out."""
    results = {}
    with open_session(database, "read", {"memory_limit": "12GB"}) as session:
        llama, logistic = methods = tuple(resolve_methods(["llama", "logistic"], {}))
        design = {"folds": 10, "test_pairs": "within", "keep": (1.0,), "seed": 0}
        spec = EvaluationSpec(features=("fields",), methods=methods, **design)
        population = Population.gather(session, spec)
        features = NodeFeatures.read(session, population, ["fields"])
        pairs = Pairs.prepare(
            session, spec.null.non_links(session, population), methods, [FOLD], "within"
        )
        test = session.arrays("graph/pairs/sequence.test", fold=FOLD)
        train = [np.concatenate(c) for c in zip(*pairs.batches(session, llama, FOLD), strict=True)]
        cache = write_cache(features, train, session.scratch)
        learners = {
            "logistic": partial(run_kernel, session, features, pairs, logistic),
            "dense llama": partial(run_dense, features, train),
            "llama": partial(run_kernel, session, features, pairs, llama),
            "vowpal wabbit": partial(run_vowpal_wabbit, features, train, cache),
            "whole fit, llama": partial(run_command, database, session.scratch, "llama"),
            "whole fit, logistic": partial(run_command, database, session.scratch, "logistic"),
        }
        if 4 * len(features.numbering) ** 2 > 0.8 * psutil.virtual_memory().available:
            del learners["dense llama"]
        for round_, (name, run) in itertools.product(range(ROUNDS), learners.items()):
            seconds, count, scores = run()
            results.setdefault(name, {"pairs": count, "seconds": []})["seconds"].append(seconds)
            if scores and round_ == 0:
                results[name]["aupr"] = average_precision_score(test[2], list(scores(test)))
            del scores
    return results


if __name__ == "__main__":
    print(json.dumps(compare(Path(sys.argv[1]))))
