"""Named SQL steps.

A file `sql/learning/pairs.sql` holds steps that each open with a line `-- name: links`. That step
is called `learning/pairs.links`. A step may have several statements; values are `$parameters`.
"""

import re
from functools import cache
from importlib.resources import files


@cache
def _steps_of(file: str) -> dict[str, str]:
    text = files("featgraph.sql").joinpath(*f"{file}.sql".split("/")).read_text(encoding="utf-8")
    parts = re.split(r"^-- name: (\w+)\n", text, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@cache
def statements(step: str) -> tuple[tuple[str, frozenset[str]], ...]:
    """The statements of a step, each with the names of the parameters that it takes."""
    file, name = step.split(".")
    text = re.sub(r"^\s*--.*\n", "", _steps_of(file)[name], flags=re.MULTILINE)
    parts = [part.strip() for part in re.split(r";$", text, flags=re.MULTILINE)]
    return tuple((part, frozenset(re.findall(r"\$([a-z]\w*)", part))) for part in parts if part)
