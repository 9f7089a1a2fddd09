"""A graph whose names are markup, formulas and SQL."""

import numpy as np
from graphs import random_graph

from featgraph import Database

NAMES = ["<b>x</b>", "[red]", "$a_b$", "=1+1", "O'Neil", "数学", "Теория", ":smile:", 'a,"b"']

SET, MODEL = "[bold]'; DROP--", "</title>{{ 7 }}"


def database(folder):
    """Nodes and features that both have the awkward names."""
    graph = random_graph(60, len(NAMES), density=0.2)
    nodes = [*NAMES, *graph.nodes[len(NAMES) :]]
    db = Database(folder / "it's [g].duckdb")
    features = [(nodes[i], NAMES[h]) for i, h in np.argwhere(graph.z)]
    db.load([(nodes[i], nodes[j]) for i, j in np.argwhere(graph.links)], {SET: features})
    db.fit(name=MODEL)
    db.evaluate(folds=2, method="llama")
    return db
