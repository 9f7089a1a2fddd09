"""Writing an input, and reading back what was loaded from it."""

import gzip
from pathlib import Path

from graphs import rows


def features(db, name="f"):
    return set(rows(db, "SELECT node, feature FROM node_features WHERE feature_set = ?", name))


def edges(db):
    return set(rows(db, "FROM edges"))


def written(name, text):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return name


def is_undirected(db):
    return db.info()["name"][0].as_py() == "undirected"
