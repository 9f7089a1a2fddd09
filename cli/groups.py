"""Groups of options that are declared once, and that a command takes as `**group: Unpack[...]`.

Typer knows only named parameters, so `spelled_out` shows it the group's options one by one. They
arrive in the command's `**group`, and `call` passes them on with its other arguments.
"""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args, get_type_hints

from typer import Context, Option

import featgraph
from featgraph.methods import registry
from featgraph.methods.options import OPTIONS, Options, Training, flag
from featgraph.store.budget import Resources

LEARNING, RESOURCES = "Options of the methods", "Resources"


def _option(name: str, kind: Any, panel: str, text: str, metavar: str | None = None) -> Any:
    is_flag = bool in (kind, *get_args(kind))
    option = Option(flag(name), help=text, metavar=metavar, rich_help_panel=panel)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if is_flag else None,
        annotation=Annotated[bool if is_flag else kind, option],
    )


def _help(name: str) -> str:
    """What an option of the methods means, who takes it, and with which defaults."""
    takers, text = registry.taking(name), OPTIONS[name].meaning
    if len(takers) < len(registry.METHODS):
        text += f" For {', '.join(method.name for method in takers)}."
    sharing: dict[str, list[str]] = {}
    for method in takers:
        field = method.options()[name]
        default = field.metadata.get("default", field.default) or "none"
        shown = f"{default:g}" if isinstance(default, float) else str(default)
        sharing.setdefault(shown, []).append(method.name)
    usual, *others = sharing
    if usual == "none" and not others:
        return text
    exceptions = "".join(f"; {value} for {' and '.join(sharing[value])}" for value in others)
    return f"{text} Default: {usual}{exceptions}."


_RESOURCES = [
    _option(
        "memory_limit",
        str | None,
        RESOURCES,
        "The most memory to use, such as 8GB. Default: 75% of what is available.",
        "SIZE",
    ),
    _option(
        "threads",
        int | None,
        RESOURCES,
        "The number of threads. Default: one for each core that is allowed.",
        "N",
    ),
    _option(
        "temp_dir",
        Path | None,
        RESOURCES,
        "Where temporary files go. Default: beside the database.",
        "FOLDER",
    ),
    _option("quiet", bool, RESOURCES, "Show no progress or notices, only warnings."),
]
_LEARNING = [
    _option(name, kind, LEARNING, _help(name), OPTIONS[name].metavar)
    for name, kind in get_type_hints(Options).items()
]
_GROUPS = {Resources: _RESOURCES, Training: _LEARNING + _RESOURCES}


def spelled_out(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the signature in which its last parameter is its group's options."""
    signature = inspect.signature(command)
    *own, group = signature.parameters.values()
    [keywords] = get_args(group.annotation)
    vars(command)["__signature__"] = signature.replace(parameters=own + _GROUPS[keywords])
    return command


def is_given(context: Context, name: str) -> bool:
    """Whether an option was typed, and does not merely have its default."""
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def call(name: str, variables: dict[str, Any]) -> Any:
    """Call a method of `Database`, taking each of its arguments from a command's `locals()`."""
    method = getattr(featgraph.Database(variables["db"]), name)
    *own, group = inspect.signature(method).parameters
    return method(**{one: variables[one] for one in own}, **variables[group])
