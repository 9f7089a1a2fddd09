"""What --help shows."""

import re

import pytest
import typer
from featgraph.cli import app

COMMANDS = typer.main.get_command(app).commands


def said(outcome):
    return " ".join((outcome.out + outcome.err).split())


@pytest.mark.parametrize("name", COMMANDS)
def test_a_page_has_each_option_whole_and_no_python_type(cli, name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    page = cli(name, "--help")
    assert max(map(len, page.out.splitlines())) <= 80
    assert not re.search(r"[<{\x1b]", page.out)
    for parameter in COMMANDS[name].params:
        assert parameter.help.split("\n")[0] in said(page)
        assert parameter.opts[0].lower() in page.out.lower().split()


def test_a_flag_takes_no_value_and_a_default_names_its_methods(cli):
    page = said(cli("fit", "--help"))
    assert "Usage: featgraph fit DB [OPTIONS]" in page
    assert "--keep-pairs Store the pairs" in page
    assert "--order random|natural The order" in page
    assert "nodes have. Default: none; 10 for lift and direct." in page


@pytest.mark.parametrize("words", [[], ["--help"]])
def test_the_program_lists_its_commands(cli, words):
    assert set(said(cli(*words)).split()) >= {*COMMANDS, "Learning:", "--version"}
