"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest
from surface import broken, surface

RECORD = Path(__file__).with_name("surface-0.3.0.json")
# These defaults now say "choose for me", and choose what the release did.
CHOSEN = [
    "featgraph evaluate --test-pairs",
    "featgraph evaluate --non-links",
    "featgraph top --limit",
    "Database.evaluate default of test_pairs",
    "Database.evaluate default of non_links",
    "Database.top default of limit",
]


def test_nothing_that_was_released_has_gone_or_changed():
    assert broken(json.loads(RECORD.read_text()), surface()) == CHOSEN


@pytest.mark.parametrize(
    ("kind", "now", "is_break"),
    [
        ("sequence", ["a", "b", "new"], False),
        ("sequence", ["a", "new", "b"], True),
        ("sequence", ["a"], True),
        ("set", ["new", "b", "a"], False),
        ("set", ["a", "new"], True),
        ("value", ["a", "b"], False),
        ("value", ["a", "b", "new"], True),
    ],
)
def test_what_counts_as_a_break(kind, now, is_break):
    recorded = {"kept": {kind: ["a", "b"]}, "gone": {"value": 1}}
    assert broken(recorded, {"kept": {kind: now}}) == ["kept"] * is_break + ["gone"]
