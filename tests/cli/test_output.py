"""Users' names in what commands print."""

import csv
import io

import pytest
from awkward import NAMES, SET


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_names_come_out_of_commands_as_typed(awkward, cli, form):
    for command in (
        ["top", awkward.path, "--min-nodes=1", "--limit=99"],
        ["surprises", awkward.path, "--limit=9999"],
        ["predict", awkward.path, "--with", "=1+1", "--limit=99"],
        ["sql", awkward.path, "SELECT node FROM nodes"],
    ):
        outcome = cli(*command, "--format", form)
        if form == "table":
            assert all(name in outcome.out for name in NAMES)
        else:
            found = outcome.rows if form == "json" else csv.DictReader(io.StringIO(outcome.out))
            assert {cell for row in found for cell in row.values()} >= set(NAMES)


def test_names_in_messages_are_not_markup_and_cannot_steer_a_terminal(awkward, cli):
    assert "no node '[/red]\\x1b[2J'" in cli("predict", awkward.path, "[/red]\x1b[2J").err
    assert SET in cli("info", awkward.path).out
