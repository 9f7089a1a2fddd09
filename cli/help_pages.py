"""What --help prints. Typer's own tables show Python's types, and leave the text little room."""

import inspect
import textwrap
from collections.abc import Iterable
from typing import Any, Literal, get_args, get_origin

import typer
from typer.core import TyperCommand, TyperGroup

TEXT_COLUMN = 24


def spelling(parameter: Any) -> str:
    """An argument or an option as it is typed, such as `--format table|csv|json`."""
    names = " / ".join(sorted(parameter.opts, key=len) + parameter.secondary_opts)
    if not names.startswith("-"):
        return names.upper()
    if parameter.is_flag:
        return names
    kind = parameter.type_descriptor.annotation
    choices = "|".join(get_args(kind)) if get_origin(kind) is Literal else ""
    return f"{names} {parameter.metavar or choices or parameter.name.upper()}"


def meaning(parameter: Any) -> str:
    """Its help, with the default at the end of the first line."""
    first, *rest = parameter.help.split("\n")
    if parameter.default is not None and not isinstance(parameter.default, bool):
        first += f" Default: {parameter.default}."
    elif parameter.required and parameter.opts[0].startswith("-"):
        first += " Required."
    return "\n".join([first, *rest])


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.params if not p.opts[0].startswith("-")]
        return [
            *(spelling(p) if p.required else f"[{spelling(p)}]" for p in arguments),
            "[OPTIONS]",
        ]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_page(self, ctx, formatter, [])


class Program(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        commands: list[Any] = list(self.commands.values())
        rows = [(one.rich_help_panel, one.name, _paragraphs(one)[0]) for one in commands]
        _write_page(self, ctx, formatter, rows)


def _paragraphs(command: Any) -> list[str]:
    return [" ".join(part.split()) for part in inspect.cleandoc(command.help).split("\n\n")]


def _write_page(command: Any, ctx: Any, formatter: Any, rows: list[tuple[str, str, str]]) -> None:
    """Each row has a heading, a term and its text."""
    command.format_usage(ctx, formatter)
    for paragraph in _paragraphs(command):
        formatter.write(f"\n{_wrapped(paragraph, formatter.width)}\n")
    for parameter in command.get_params(ctx):
        kind = "Options" if parameter.opts[0].startswith("-") else "Arguments"
        rows.append((parameter.rich_help_panel or kind, spelling(parameter), meaning(parameter)))
    column = min(TEXT_COLUMN, 4 + max(len(term) for _, term, _ in rows))
    for heading in dict.fromkeys(heading for heading, _, _ in rows):
        formatter.write(f"\n{typer.style(f'{heading}:', bold=True)}\n")
        for _, term, text in (row for row in rows if row[0] == heading):
            formatter.write("\n".join(_entry(term, text, column, formatter.width)) + "\n")


def _entry(term: str, text: str, column: int, width: int) -> Iterable[str]:
    lines = [_wrapped(line, width - column) for line in text.split("\n")]
    body, styled = textwrap.indent("\n".join(lines), " " * column), typer.style(term, fg="cyan")
    if len(term) + 4 > column:
        return [f"  {styled}", body]
    return [f"  {styled}{body[len(term) + 2 :]}"]


def _wrapped(text: str, width: int) -> str:
    hanging = "  " if text.startswith("- ") else ""
    return textwrap.fill(text, width, subsequent_indent=hanging, break_on_hyphens=False)
