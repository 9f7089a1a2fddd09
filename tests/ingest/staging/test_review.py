"""What a user hears after a load."""

import pytest


@pytest.mark.parametrize(
    ("in_edges", "in_features"),
    [("1.0", "1"), ("1e+05", "100000"), ("ann", "Ann"), ("b ", "b"), ("P7", "paper-7")],
)
def test_ids_that_do_not_match_between_files_are_shown(empty, caplog, in_edges, in_features):
    empty.load([(in_edges, "x")], {"f": {in_features: ["a"], "x": ["b"]}})
    [warning] = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert f"'{in_edges}'" in warning
    assert f"'{in_features}'" in warning


@pytest.mark.parametrize(
    ("links", "hint"),
    [
        ([(i, i + 9) for i in range(20)], "smaller id first"),
        ([pair for i in range(20) for pair in ((i, i + 1), (i + 1, i))], "both directions"),
        ([(i, i * 7 % 20) for i in range(20)], None),
    ],
)
def test_the_hint_about_direction(empty, caplog, links, hint):
    empty.load(links)
    assert ("--undirected" in caplog.text) == bool(hint)
    assert (hint or "directed links") in caplog.text
