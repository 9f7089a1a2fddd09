"""From a command's parameters to the `Database` method of its name."""

from typing import Any

import featgraph

from .output import Printer, show


def call(command: str, parameters: dict[str, Any]) -> Any:
    """Call the method with a command's `locals()`, which have the names of its arguments."""
    arguments = {name: value for name, value in parameters.items() if name not in ("db", "form")}
    return getattr(featgraph.Database(parameters["db"]), command)(**arguments)


def call_and_show(command: str, parameters: dict[str, Any]) -> None:
    """Call the method and print its rows."""
    show(call(command, parameters), parameters["form"])


def call_and_stream(command: str, parameters: dict[str, Any]) -> None:
    """Call the method and print its rows as they come, unless they go to a file."""
    printer = Printer(parameters["form"])
    call(command, parameters | {"output": parameters["output"] or printer})
    if not parameters["output"]:
        printer.close()
