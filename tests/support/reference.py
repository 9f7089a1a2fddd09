"""Print docs/commands.md from the command line's own definitions: `make reference`."""

import inspect

import typer
from featgraph.cli import app
from featgraph.cli.groups import LEARNING, RESOURCES
from featgraph.cli.help_pages import meaning, spelling

OPENING = """\
# Commands

<!-- Written by `make reference`. -->

The database comes first. Rows go to standard output, and progress, notices and warnings to
standard error. A command either finishes or changes nothing, except that `evaluate` and `analyze`
keep the work that they have finished, and resume from it. An output that is a symbolic link is
written through.

| Exit status | Meaning |
|---|---|
| 0 | done |
| 1 | a failure that the message explains |
| 2 | wrong usage |
| 130 | Ctrl-C, before the result was stored |

`--format table|csv|json` chooses how rows are printed. JSON is one array of objects. A table
rounds numbers, leaves out columns that say nothing, and stops at 10,000 rows; CSV and JSON give
everything, with names as typed. `effects`, `top`, `compare` and `evaluate` also take
`--format markdown|latex`, for [a table in a paper](papers.md#tables).
"""


def table(parameters):
    lines = ["| Argument | Meaning |", "|---|---|"]
    for parameter in parameters:
        escaped = spelling(parameter).replace("|", "\\|")
        text = meaning(parameter).replace("\n- ", "<br>").replace("\n", " ")
        lines.append(f"| `{escaped}` | {text} |")
    return "\n".join(lines)


def reference():
    commands = typer.main.get_command(app).commands
    parts = [OPENING.rstrip()]
    for name, command in commands.items():
        panels = [parameter.rich_help_panel for parameter in command.params]
        own = [
            parameter
            for parameter, panel in zip(command.params, panels, strict=True)
            if panel not in (LEARNING, RESOURCES) and parameter.name != "form"
        ]
        parts += [f"## {name}", inspect.cleandoc(command.help), table(own)]
        if LEARNING in panels:
            parts.append("It also takes the [options of the methods](#options-of-the-methods).")
    for panel, note in (
        (LEARNING, "An option that none of the chosen methods uses is refused."),
        (RESOURCES, "Every command takes these."),
    ):
        shared = [p for p in commands["fit"].params if p.rich_help_panel == panel]
        parts += [f"## {panel}", note, table(shared)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(reference(), end="")
