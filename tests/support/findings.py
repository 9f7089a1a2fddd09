"""A synthetic graph with planted interactions, whose features have names that are markup."""

import numpy as np
import pyarrow as pa

from featgraph import Database

FEATURES = [
    "Économie",
    "</script><!--<script>",
    "<b>x</b><br>&amp;",
    '<a href="#a">l</a>',
    "=1+1",
    "%{x} &nbsp; $a_b$",
    'O\'Neil, "Jr"',
    "数学",
    "__proto__",
    "Øresund & a=b#c",
]
# The nodes of the first have no links out, so its row cannot be tested. The second is too rare.
SINK, RARE = "sink", "rare"
SET, GROUPS = "<i>topics</i>", ["<u>old</u>", "@new"]
PLANTED = [(0, 1), (2, 3), (4, 0), (5, 6)]
NODE = "secret-{}".format


def load(path, undirected=False, n=440):
    """Two kinds of link. In the second, the first planted cell is three times as strong."""
    rng, m = np.random.default_rng(0), len(FEATURES) + 1
    topic = np.arange(n) % m
    rates = 0.012 * (1 + 3 * np.eye(m))
    rates[tuple(zip(*PLANTED, strict=True))] *= 5
    rates[7, 8] = rates[8, 7] = 0
    rates[m - 1] = 0
    links = []
    for kind in GROUPS:
        is_link = rng.random((n, n)) < rates[np.ix_(topic, topic)]
        links += [(NODE(i), NODE(j), kind) for i, j in np.argwhere(is_link) if i != j]
        rates[PLANTED[0]] *= 3
    topics = [(NODE(i), [*FEATURES, SINK][topic[i]]) for i in range(n)] + [(NODE(1), RARE)]
    sides = [(NODE(i), f"side {i % 2}") for i in range(n)]
    db = Database(path)
    edges = pa.table(list(zip(*links, strict=True)), names=["source", "target", "kind"])
    db.load(edges, {SET: topics, "side": sides}, kind="kind", undirected=undirected)
    return db
