"""None, given for any argument of the Python API, works or is refused with a message."""

import inspect

import pytest

from featgraph import Database, FeatgraphError

CALLS = {
    "generate": {"nodes": 30, "replace": True},
    "demo": {},
    "info": {"distance": True},
    "analyze": {"output": "r.html", "folds": 2},
    "effects": {"features": "parity"},
    "compare": {"by": "source < target", "features": "f", "min_nodes": 25},
    "fit": {"replace": True},
    "evaluate": {"method": "naive", "folds": 2},
    "top": {},
    "why": {"source": "n1", "target": "n2"},
    "predict": {"node": "n1"},
    "surprises": {},
}


@pytest.mark.parametrize("name", CALLS)
def test_none_ends_in_no_traceback(db, name):
    db.fit(name="m", method="naive")
    if name == "effects":  # Without degrees, it needs a set with one value a node.
        db.load(features={"parity": {f"n{number}": number % 2 for number in range(20)}})
    method = getattr(Database("new.duckdb") if name in ("generate", "demo") else db, name)
    outcomes = {}
    for parameter in inspect.signature(method).parameters.values():
        # None is as good as False, and a default of None is tried by the other tests.
        if parameter.default not in (None, False, parameter.empty) or parameter.name == "seed":
            try:
                outcomes[parameter.name] = len(method(**CALLS[name] | {parameter.name: None}))
            except FeatgraphError as error:
                outcomes[parameter.name] = str(error)
    assert all(isinstance(said, int) or "None" in said for said in outcomes.values())
    assert "seed" not in outcomes or outcomes["seed"].startswith("--seed is a whole number")


def test_no_limit_lists_every_candidate(db, graph):
    db.fit(method="naive")
    unlinked = ~graph.links[1]
    unlinked[1] = False
    assert len(db.predict("n1", limit=None)) == unlinked.sum()
