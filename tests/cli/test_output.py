"""Users' names in what commands print."""

import csv
import io

import pytest
from awkward import NAMES, SET

from featgraph.output.report.figures import shortened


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


@pytest.mark.parametrize("character", "\u202e\u202a\u2066\u2028\x9b")
def test_a_name_cannot_turn_the_rest_of_its_line(db, cli, character):
    outcome = cli("sql", db.path, f"SELECT 'a{character}b' AS \"c{character}d\"")
    assert character not in outcome.out
    assert outcome.out.count(repr(character)[1:-1]) == 2
    assert character not in shortened(f"a{character}b")


def test_a_users_columns_are_not_taken_for_featgraphs(db, cli):
    query = (
        "SELECT -12.34::DOUBLE low, -5::DOUBLE q_value, 0.5::DOUBLE p UNION ALL SELECT 1, 1, 4e-5"
    )
    first, second = (line.split() for line in cli("sql", db.path, query).out.splitlines()[2:])
    assert (first, second) == (["-12.340", "-5.000", "0.500"], ["1.000", "1.000", "4e-05"])
