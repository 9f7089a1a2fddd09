"""W on disk gives what W in memory gives, bit for bit."""

import errno
import re
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from graphs import rows
from marks import slow

from featgraph import Database, FeatgraphError
from featgraph.learning.matrices.chunks import PairStream
from featgraph.learning.matrices.disk import DiskMatrix
from featgraph.learning.matrices.matrix import Cells, SparseMatrix
from featgraph.learning.matrices.sizing import Layout
from featgraph.learning.matrices.weights import Weights
from featgraph.store.connect import open_session
from featgraph.store.session import Session

NOTICE = "kept on disk"


def rare_features(path, undirected=False, nodes=1500, features=400, width=6, links=12_000):
    """A synthetic graph whose W has far more cells than fit in `cramp`'s room."""
    rng = np.random.default_rng(0)
    edges = pa.table(list(rng.integers(nodes, size=(2, links))), names=["source", "target"])
    drawn = (features * rng.random(nodes * width) ** 2).astype(int)
    db = Database(path)
    z = pa.table({"node": np.arange(nodes).repeat(width), "feature": drawn})
    db.load(edges, {"f": z}, undirected=undirected)
    return db


def cramp(monkeypatch, room):
    """Leave W this many bytes, and move its cells in small pieces."""
    for module in ("matrices.training", "models.restore", "evaluation.folds"):
        monkeypatch.setattr(f"featgraph.learning.{module}.beside_buffers", lambda _: room)
    for module in ("runs", "disk"):
        monkeypatch.setattr(f"featgraph.learning.matrices.{module}.PIECE_CELLS", 30_000)
    monkeypatch.setattr("featgraph.graph.pairs.ordering.BUCKET_PAIRS", 3_000)
    monkeypatch.setattr("featgraph.learning.matrices.disk.MOST_RUNS", 4)


def model(db, name):
    cells = db.sql(
        "SELECT h, k, weight FROM _fg.weight JOIN _fg.model ON id = model_id WHERE name = ? "
        "ORDER BY ALL",
        [name],
    )
    summary = "SELECT * EXCLUDE (id, name, seconds) FROM _fg.model WHERE name = ?"
    return [np.array(column).tobytes() for column in cells.columns], rows(db, summary, name)


@pytest.mark.parametrize(
    ("options", "undirected"),
    [
        ({"method": "llama"}, False),
        slow({"method": "perceptron", "passes": 2}, True),
        slow({"method": "llama", "average": True, "normalize": "both"}, True),
        slow({"method": "logistic", "passes": 1}, False),
        slow({"method": "blend", "passes": 1}, True),
    ],
)
def test_a_fit_is_the_same_and_says_so_once(options, undirected, monkeypatch, caplog):
    db, chunks, give = rare_features("g.duckdb", undirected), [], DiskMatrix.give
    db.fit(name="ample", **options)
    assert NOTICE not in caplog.text
    cramp(monkeypatch, 300_000)
    monkeypatch.setattr(DiskMatrix, "give", lambda *given: chunks.append(give(*given)))
    db.fit(name="short", **options)
    assert len(chunks) > 4
    assert model(db, "short") == model(db, "ample")
    assert caplog.text.count(NOTICE) == 1
    assert list(Path().iterdir()) == [db.path]


@pytest.mark.all_cores
@pytest.mark.slow
def test_an_evaluation_is_the_same(monkeypatch, caplog):
    db = rare_features("g.duckdb")
    monkeypatch.setattr("featgraph.learning.evaluation.ranking.MOST_RANKED", 20)
    monkeypatch.setattr("featgraph.graph.pairs.held_out.MOST_NON_LINKS", 5_000)
    design = {"method": ["naive", "llama", "logistic"], "folds": 2, "keep": 0.3, "rank": True}
    ample = db.evaluate(name="a", passes=1, **design)
    cramp(monkeypatch, 200_000)
    short = db.evaluate(name="b", passes=1, **design)
    assert short.drop_columns("evaluation") == ample.drop_columns("evaluation")
    query = "SELECT * EXCLUDE (evaluation) FROM scores WHERE evaluation = ? ORDER BY ALL"
    assert rows(db, query, "a") == rows(db, query, "b")
    assert caplog.text.count(NOTICE) == 1


@pytest.mark.parametrize("method", ["naive", "logistic"])
@pytest.mark.slow
def test_questions_get_the_same_answers(method, monkeypatch, caplog):
    db = rare_features("g.duckdb")
    db.fit(method=method, name="m")
    pairs = np.random.default_rng(0).integers(1510, size=(9_000, 2)).tolist()
    ample = db.score(pairs), db.surprises()
    cramp(monkeypatch, 200_000)
    monkeypatch.setattr("featgraph.store.session.BATCH_ROWS", 2_500)
    assert (db.score(pairs), db.surprises()) == ample
    assert caplog.text.count(NOTICE) == 2


@pytest.mark.slow
def test_answers_do_not_show_where_w_was_learned(monkeypatch):
    def answers():
        db.fit(name="m", replace=True, normalize="both")
        return [
            *(db.why(node, node + 1, limit=3) for node in range(5)),
            *(db.predict(7, incoming=incoming) for incoming in (False, True)),
            db.top(),
            db.score([(node, 7) for node in range(50)]),
        ]

    db = rare_features("g.duckdb")
    ample = answers()
    cramp(monkeypatch, 300_000)
    assert answers() == ample


def test_naive_counts_in_pieces(monkeypatch):
    db = rare_features("g.duckdb", undirected=True, features=30)
    db.fit(method="naive", name="ample")
    monkeypatch.setattr(Session, "free_bytes", 80_000)
    db.fit(method="naive", name="short")
    assert model(db, "short") == model(db, "ample")


@pytest.mark.all_cores
@pytest.mark.slow
def test_the_limit_that_the_notice_names_avoids_the_disk(caplog):
    db = rare_features("g.duckdb", nodes=20_000, features=8_000, width=12, links=50_000)
    db.fit(name="short", memory_limit="540MB")
    [limit] = re.findall(r"limit of about (\S+) would", caplog.text)
    db.fit(name="ample", memory_limit=limit)
    assert caplog.text.count(NOTICE) == 1
    assert rows(db, "SELECT count(DISTINCT (cells, mistakes)) FROM models") == [(1,)]


@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_a_disk_with_room_for_the_pairs_but_not_for_w_is_refused_first(command, monkeypatch):
    db = rare_features("g.duckdb", features=12_000, width=60)
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=2_000_000))
    monkeypatch.setattr("featgraph.graph.pairs.sequence.Pairs.prepare", lambda *_: 1 / 0)
    with pytest.raises(FeatgraphError, match=r"the pairs and W take over .* raise --memory-limit"):
        getattr(db, command)(method="llama", memory_limit="500MB")
    with pytest.raises(ZeroDivisionError):
        getattr(db, command)(method="llama", memory_limit="2GB")


def test_a_disk_that_fills_up_under_w_loses_nothing(monkeypatch):
    db, files, make = rare_features("g.duckdb"), [], tempfile.TemporaryFile
    db.fit(name="m")
    before = model(db, "m")

    def until_full(**options):
        if len(files) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        files.append(make(**options))
        return files[-1]

    cramp(monkeypatch, 300_000)
    monkeypatch.setattr(tempfile, "TemporaryFile", until_full)
    with pytest.raises(FeatgraphError, match="disk is full"):
        db.fit(name="m", seed=1, replace=True)
    assert model(db, "m") == before
    assert list(Path().iterdir()) == [db.path]


def test_a_w_that_outgrows_memory_while_it_is_mirrored_moves_to_disk(db):
    rng = np.random.default_rng(0)
    dense = np.triu(rng.normal(size=(600, 600)) * (rng.random((600, 600)) < 0.1)).astype("f")
    h, k = np.array(dense.nonzero(), np.int32)
    with open_session(db.path, "read", {}) as session:
        matrix = SparseMatrix(Layout.empty(600), 330_000)
        matrix.put(Cells(h, k, dense[h, k]))
        weights = Weights(session, matrix, 330_000)
        weights.symmetrise()
        assert weights.resident is None
        assert (np.array([weights.row(h) for h in range(600)]) == (dense + dense.T) / 2).all()


def test_a_stream_stops_anywhere_and_goes_back():
    stream = PairStream([part] for part in np.split(np.arange(20), [0, 3, 4, 4, 11]))

    def played(*until):
        return [number for [part] in stream.read(*until) for number in part]

    assert played(9) == list(range(9))
    stream.position = 2
    assert played(5) + played() == list(range(2, 20))
    assert not stream.has_more()
