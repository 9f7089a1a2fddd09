"""Specifications survive being stored, and differ wherever an option does."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from graphs import VARIANTS, rows

from featgraph.learning.methods import registry
from featgraph.learning.spec import EvaluationSpec, FitSpec


def fit_spec(method="llama", non_links=None, **options):
    [chosen] = registry.resolve_methods([method], options)
    return FitSpec.of(chosen, non_links, features="é+g", seed=np.int64(3))


EVALUATION = EvaluationSpec(
    features=("f", "f+g"),
    methods=tuple(registry.resolve_methods(["llama", "lift"], {"fdr": np.float32(0.1)})),
    folds=3,
    test_pairs="within",
    keep=(1.0, 0.5),
    seed=0,
)
CHANGES = {"seed": 1, "rank": True, "folds_by": "time", "non_links": "degree", "keep": (1.0,)}
SPECS = [fit_spec(**options) for options in VARIANTS.values()]
SPECS += [EVALUATION, *(replace(EVALUATION, **{name: value}) for name, value in CHANGES.items())]


def test_a_specification_reads_back_equal_and_no_two_are_confused():
    assert [type(spec).from_json(spec.to_json(), "x") for spec in SPECS] == SPECS
    for a, b in itertools.combinations(SPECS, 2):
        assert a != b
        assert a.to_json() != b.to_json()
        assert a.flags() != b.flags()


def test_the_settings_of_a_model_can_be_read_in_sql(db):
    db.fit(method="naive", floor=-60, seed=4)
    [(settings, floor)] = rows(db, "SELECT settings, settings ->> '$.method.floor' FROM models")
    method = {"method": "naive", "smoothing": "floor", "floor": -60}
    assert (json.loads(settings), floor) == ({"features": "f", "method": method, "seed": 4}, "-60")


def test_only_another_null_model_makes_a_counterpart():
    changed = {name: replace(EVALUATION, **{name: value}) for name, value in CHANGES.items()}
    assert [name for name in changed if EVALUATION.is_counterpart(changed[name])] == ["non_links"]
    assert not EVALUATION.is_counterpart(EVALUATION)
    assert not EVALUATION.is_counterpart(replace(changed["seed"], non_links="degree"))


@pytest.mark.parametrize(
    ("other", "is_comparable"),
    [
        (fit_spec("direct", max_features=5), True),
        (replace(fit_spec("direct"), seed=9), True),
        (fit_spec("direct", fdr=0.2), False),
        (fit_spec("direct", min_nodes=2), False),
        (replace(fit_spec("direct"), features="g"), False),
        (replace(fit_spec("direct"), keep=0.5), False),
        (None, False),
    ],
)
def test_tests_of_cells_are_comparable_if_they_have_the_same_standards(other, is_comparable):
    assert fit_spec("lift").is_comparable(other) == is_comparable
