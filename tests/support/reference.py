"""Print docs/commands.md from the command line's own definitions: `make reference`."""

import inspect
from typing import Literal, get_args, get_origin

import typer
from featgraph.cli import app
from featgraph.cli.groups import LEARNING, RESOURCES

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


def spelling(parameter):
    names = " / ".join(sorted(parameter.opts, key=len) + parameter.secondary_opts)
    if not names.startswith("-"):
        return names.upper()
    if parameter.is_flag:
        return names
    kinds = parameter.type_descriptor.annotation
    choices = "|".join(get_args(kinds)) if get_origin(kinds) is Literal else ""
    return f"{names} {parameter.metavar or choices or parameter.name.upper()}"


def meaning(parameter):
    first, *rest = parameter.help.replace("\n\n\b", "").split("\n")
    if parameter.default is not None and not isinstance(parameter.default, bool):
        first += f" Default: {parameter.default}."
    elif parameter.required and parameter.opts[0].startswith("-"):
        first += " Required."
    return "\n".join([first, *rest])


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
    learning, resources = ([one.name for one in group] for group in (LEARNING, RESOURCES))
    for name, command in commands.items():
        is_learning = {one.name for one in command.params} >= {*learning}
        shared = ["form", *resources, *(learning if is_learning else ())]
        own = [one for one in command.params if one.name not in shared]
        parts += [f"## {name}", inspect.cleandoc(command.help), table(own)]
        if is_learning:
            parts.append("It also takes the [options of the methods](#options-of-the-methods).")
    for title, names, note in (
        (
            "Options of the methods",
            learning,
            "An option that none of the chosen methods uses is refused.",
        ),
        ("Resources", resources, "Every command takes these."),
    ):
        parts += [f"## {title}", note, table(p for p in commands["fit"].params if p.name in names)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(reference(), end="")
