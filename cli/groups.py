"""Groups of options that are declared once, and that a command takes as `**group: Unpack[...]`.

Typer knows only named parameters, so `spelled_out` shows it the group's options one by one. They
arrive in the command's `**group`, and `call` passes them on with its other arguments.
"""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args, get_type_hints

from typer import Option

import featgraph
from featgraph.learning.methods import registry
from featgraph.learning.methods.options import OPTIONS, Options, Training
from featgraph.store.budget import Resources
from featgraph.wording import flag


def _option(name: str, kind: Any, text: str, metavar: str | None = None) -> Any:
    is_flag = bool in (kind, *get_args(kind))
    option = Option(flag(name), help=text, metavar=metavar)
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


RESOURCES = [
    _option(
        "memory_limit",
        str | None,
        "The most memory to use, such as 8GB. Default: 75% of what is available.",
        "SIZE",
    ),
    _option(
        "threads",
        int | None,
        "The number of threads. Default: one for each core that is allowed.",
        "N",
    ),
    _option(
        "temp_dir",
        Path | None,
        "Where temporary files go. Default: beside the database.",
        "FOLDER",
    ),
    _option("quiet", bool, "Show no progress or notices, only warnings."),
]
LEARNING = [
    _option(name, kind, _help(name), OPTIONS[name].metavar)
    for name, kind in get_type_hints(Options).items()
]
_GROUPS = {Resources: RESOURCES, Training: LEARNING + RESOURCES}


def spelled_out(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the signature in which its last parameter is its group's options."""
    signature = inspect.signature(command)
    *own, group = signature.parameters.values()
    [keywords] = get_args(group.annotation)
    vars(command)["__signature__"] = signature.replace(parameters=own + _GROUPS[keywords])
    return command


def call(name: str, variables: dict[str, Any]) -> Any:
    """Call a method of `Database`, taking each of its arguments from a command's `locals()`."""
    method = getattr(featgraph.Database(variables["db"]), name)
    *own, group = inspect.signature(method).parameters
    return method(**{one: variables[one] for one in own}, **variables[group])
