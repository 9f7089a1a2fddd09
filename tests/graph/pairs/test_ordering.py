"""The order of training against NumPy's sort, and draws past 2³²."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from featgraph.graph.pairs.ordering import PairFile, order_for
from featgraph.graph.pairs.sampling import FoldCounts
from featgraph.graph.population import NO_FOLD
from featgraph.kernels.ordering import Choice
from featgraph.store.connect import open_session


def mixed(x):
    for _ in range(2):
        x = (x ^ x >> 32) * 0xD6E8FEB86659FD93 % 2**64
    return x ^ x >> 32


@settings(max_examples=40)
@given(
    st.sampled_from([1, 7, 300, 250_000_000]),
    st.sampled_from(["random", "natural", "shuffled"]),
    st.sampled_from([50, 2**31 - 1, 2**31, 7_000_000_000]),
    st.sampled_from([NO_FOLD, 2]),
    st.integers(0, 3000),
)
def test_a_file_gives_the_chosen_pairs_in_order(nodes, kind, bound, fold, count):
    rng = np.random.default_rng(count)
    i, j = rng.integers(nodes, size=(2, count), dtype=np.int32)
    draws = np.where(rng.random(count) < 0.5, -1, rng.integers(bound, size=count))
    ranks = rng.permutation(nodes).astype("i4") if kind == "natural" and nodes < 999 else None
    shuffle, places = 0, i if ranks is None else ranks[i]
    if kind == "shuffled":
        shuffle, pairs = 2**63 + 5, zip(i.tolist(), j.tolist(), strict=True)
        places = np.array([mixed(mixed(a * nodes + b) ^ shuffle) >> 33 for a, b in pairs])
    # Buckets are made for a far longer sequence, so there are many.
    order = order_for(nodes, 2_000 * count, ranks, shuffle)
    batches = pa.table([i, j, draws], names=["source", "target", "draw"]).to_batches(700)
    file, cut = PairFile.write(Path("pairs"), order, batches, bound, 0), bound * 9 // 10
    expected = [
        (i[t], j[t], draws[t] < 0)
        for t in np.lexsort((j, draws, i, places))
        if draws[t] < cut and fold not in (i[t] % 3, j[t] % 3)
    ]
    found = file.read(Choice(cut, fold, 3, 0))
    assert [pair for batch in found for pair in zip(*batch, strict=True)] == expected


def test_sql_draws_and_finds_pairs_past_32_bits(db):
    """Among 250M nodes, the draws that were made links are found, and are left out from then on."""
    first, values = 6_000_000_000, {"n": 250_000_000, "undirected": False, "folds": 1, "later": 0}
    values |= {f"key{step}": 2**62 + step for step in range(4)}
    listed = "SELECT * FROM _work.non_links(?, ?, 250000000, false, ?, ?, ?, ?) ORDER BY draw"
    arguments = [first, first + 1000, *(2**62 + step for step in range(4))]
    with open_session(db.path, "read", {}) as session:
        run = session.connection.execute
        session.run("graph/population.macros")
        session.run("graph/periods.by_own_dates")
        session.run(
            "graph/population.members", left_out=pa.table({"id": [-1]}), key=0, start=None, end=None
        )
        session.run("graph/pairs/sampling.macros")
        drawn = run(listed, arguments).fetchall()
        assert len({pair[:2] for pair in drawn}) == 1000
        assert np.array(drawn)[:, :2].mean(axis=0) == pytest.approx([125e6] * 2, rel=0.1)
        session.connection.executemany(
            "INSERT INTO _work.link (source, target) VALUES (?, ?)", [d[:2] for d in drawn[:9]]
        )
        values |= {"last": first + 1000, "block": 2**31}
        session.run("graph/pairs/sampling.find_links", **values)
        assert run(listed, arguments).fetchall() == drawn[9:]
        census = FoldCounts.of(
            session.arrays("graph/pairs/sampling.count_unlinked", **values), 3, 1
        )
        assert census.count(("training", NO_FOLD)).sum() == first + 991
        values |= {"first": first, "skip": 5, "scope": "training", "fold": NO_FOLD}
        assert session.value("graph/pairs/sampling.nth_draw", **values) == first + 14
