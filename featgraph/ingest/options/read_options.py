"""What the user said about the inputs of one call."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from featgraph import choices
from featgraph.errors import UsageError, check_choice, check_whole
from featgraph.ingest.options.recipes import Recipe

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
    stored: Mapping[str, Recipe] = field(default_factory=dict)  # by set, those that the file has
    # The columns with what links carry, and whether they are weighted without such a column.
    weight: str | None = None
    kind: str | None = None
    date: str | None = None
    weighted: bool | None = None  # None where the command has no such option
    # In a call that has features, --split is theirs.
    splits_edges: bool = False
    # Among the values of pairs, the 0 in a cell of an array is one.
    keeps_zeros: bool = False

    # Of one input: what it was given as, and the sheet, array or graph named after its `#`.
    role: Role = "edges"
    set_name: str | None = None
    part: str | None = None

    def __post_init__(self) -> None:
        check_whole("--skip", self.skip, 0)
        if self.layout is not None:
            check_choice("--layout", self.layout, choices.Layout)
        if self.weighted and self.weight is not None:
            raise UsageError("Give --weight with a column, or --weighted, not both.")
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
    def carried(self) -> dict[str, str]:
        """The columns named for what the links of this input carry, by their options."""
        named = {"weight": self.weight, "kind": self.kind, "date": self.date}
        return {k: name for k, name in named.items() if name is not None and self.role == "edges"}

    @property
    def carries(self) -> bool:
        """Whether the links of this input are to carry anything."""
        return bool(self.carried) or bool(self.weighted and self.role == "edges")

    @property
    def takes_weights(self) -> bool:
        """Whether this input could be given weights."""
        return self.role == "edges" and self.weighted is not None

    @property
    def named_columns(self) -> list[str]:
        """Every column that an option names."""
        where = [self.where.partition("=")[0]] if self.where else []
        carried = self.carried.values()
        derived = [recipe.column for recipe in self.recipes]
        return [name.strip() for name in (*(self.columns or ()), *derived, *where, *carried)]
