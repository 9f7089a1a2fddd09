"""What the user said about the inputs of one call."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from featgraph import choices
from featgraph.errors import UsageError, check_choice, check_whole
from featgraph.ingest.recipes import Recipe

Role = Literal["edges", "features", "nodes"]

# For --sides: the two ends of links are numbered together, whatever their columns are called.
ONE_SIDE = "none"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None leaves a matter to be detected."""

    columns: Sequence[str] | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    split: str | None = None
    skip: int | None = None
    layout: choices.Layout | None = None
    missing: Sequence[str] | None = None
    where: str | None = None
    sides: Sequence[str] | None = None
    undirected: bool | None = None
    recipes: Sequence[Recipe] = ()
    # In a call that has features, --split is theirs.
    splits_edges: bool = False

    # Of one input: what it was given as, and the sheet, array or graph named after its `#`.
    role: Role = "edges"
    set_name: str | None = None
    part: str | None = None

    def __post_init__(self) -> None:
        check_whole("--skip", self.skip, 0)
        if self.layout is not None:
            check_choice("--layout", self.layout, choices.Layout)
        sides = self.sides
        if sides is not None and not (len(sides) == len({*sides} - {""}) and len(sides) in (1, 2)):
            raise UsageError(
                f"--sides takes two different names, such as user,film; one of them; or {ONE_SIDE}."
            )

    @property
    def prefixes(self) -> list[str]:
        """What goes before the ids of each side."""
        return [] if self.sides == [ONE_SIDE] else [f"{side}:" for side in self.sides or ()]

    @property
    def named_columns(self) -> list[str]:
        """Every column that an option names."""
        where = [self.where.partition("=")[0]] if self.where else []
        derived = [recipe.column for recipe in self.recipes]
        return [name.strip() for name in (*(self.columns or ()), *derived, *where)]
