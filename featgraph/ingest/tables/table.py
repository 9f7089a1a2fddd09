"""What every format gives: a table of typed columns, a whole graph, or the parts of a dump."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

import duckdb
import pyarrow as pa
from duckdb.sqltypes import DuckDBPyType

from featgraph.ingest.files.decoding import SAMPLE_ROWS
from featgraph.ingest.messages import Input
from featgraph.ingest.tables import cell_text, column_names

T = TypeVar("T")
Change = Callable[[duckdb.DuckDBPyRelation], duckdb.DuckDBPyRelation]

# A `label` is text that a program wrote, to be taken as it is: even an empty one is not missing.
Kind = Literal["text", "label", "whole", "real", "flag", "moment", "list", "record"]

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("tinyint", "smallint", "integer", "bigint", "hugeint"), "whole"),
    **dict.fromkeys(("float", "double", "decimal"), "real"),
    **dict.fromkeys(("list", "array"), "list"),
    **dict.fromkeys(("struct", "map"), "record"),
    "boolean": "flag",
    "date": "moment",
}


def kind_of(stored: DuckDBPyType) -> Kind:
    """What a column of this type holds."""
    signed = stored.id.removeprefix("u")
    return "moment" if signed.startswith("timestamp") else _KINDS.get(signed, "text")


@dataclass(frozen=True, eq=False)
class Column:
    """A column, and what it holds. That is told from its type, and from its looks only for text."""

    place: int
    name: str | None  # None if the table has no header
    kind: Kind
    stored: DuckDBPyType
    values: list[str]  # the sampled cells that are not missing, as text

    @property
    def title(self) -> str:
        """The name, or the number from 1."""
        return str(self.place + 1) if self.name is None else self.name or "(unnamed)"

    @property
    def sql(self) -> str:
        """Its cell in a query, by its place and so with nothing that a user typed."""
        return f"#{self.place + 1}"

    def means(self, meaning: frozenset[str]) -> bool:
        """Whether the name has one of these words."""
        return column_names.means(self.name or "", meaning)

    @property
    def is_unique(self) -> bool:
        """Whether no value comes twice."""
        return len(set(self.values)) == len(self.values)

    @property
    def has_measures(self) -> bool:
        """Whether all values are numbers or dates."""
        if self.kind == "text":
            return cell_text.are_measures({*self.values})
        return self.kind in ("whole", "real", "moment") or not self.values

    @property
    def has_numbers(self) -> bool:
        """Whether all values are numbers, flags or gaps."""
        return self.kind != "list" and not any(map(cell_text.is_word, {*self.values}))

    @property
    def has_counts(self) -> bool:
        """Whether all values are whole numbers from 0 on."""
        return all(map(str.isdigit, self.values))

    @property
    def has_fractions(self) -> bool:
        """Whether the values are measures on a continuous scale."""
        return self.kind == "real" or (self.has_measures and any("." in v for v in self.values))

    @property
    def has_flags(self) -> bool:
        """Whether all values say yes or no."""
        if self.kind == "text":
            return cell_text.are_flags({*self.values})
        if self.kind in ("whole", "real"):
            return all(float(value) in (0, 1) for value in self.values)
        return self.kind == "flag" or not self.values


@dataclass
class Table(Input):
    """Rows that DuckDB can read, with a sample of the first ones as text."""

    name: str  # for messages
    relation: duckdb.DuckDBPyRelation
    header: list[str] | None
    sample: Sequence[Sequence[Any]]
    # What the columns hold, where the input's own types say more than the relation's.
    kinds: Sequence[Kind] | None = None
    # What was decided in reading it, for the report.
    notes: list[str] = field(default_factory=list)
    # For delimited text, which a quote can derail: another, slower reading for when DuckDB rejects
    # the file. It succeeds or names the line.
    reread: Callable[[], duckdb.DuckDBPyRelation] | None = None
    # For the same, the line on which a row starts. Rows count from 0.
    line_of: Callable[[int], int | None] | None = None
    # Cells that stand for a missing value. With '' among them, no other is suspected of that.
    missing: Sequence[str] = ()
    ids: Sequence[str] = ()  # those of them that name a node all the same
    # Whether the sample is all of the rows.
    is_all_sampled: bool = False
    # Whether a first column called `index` is row numbers, if the format says.
    has_index: bool | None = None
    # Whether the first column only counts the rows, which describe the graph's nodes in turn:
    # in the order of their `ids`, or in that of the `listing` in the graph's own file.
    in_order_of: Literal["ids", "listing"] | None = None
    # The places of the columns with a matrix's value, and whether each pair stands for two.
    value_places: Sequence[int] = ()
    is_mirrored: bool = False
    # The place of the weights that the format gives its links, and whether it is a matrix.
    weight_place: int | None = None
    is_matrix: bool = False
    unknown: pa.Table | None = None  # the rows and columns of an array's cells that are NaN
    # The places of the columns that are no candidates for the ends, as those that links carry.
    set_aside: Collection[int] = ()
    # What the format declares: that the pair is in the first two columns, that these number
    # different things, whether links are undirected, and how many rows there are.
    is_pairs: bool = False
    is_bipartite: bool = False
    undirected: bool | None = None
    declared_rows: int | None = None

    @classmethod
    def typed(cls, name: str, relation: duckdb.DuckDBPyRelation, **known: Any) -> "Table":
        """Wrap a relation that has the input's own column names and types."""
        rows = relation.limit(SAMPLE_ROWS).project("COLUMNS(*)::VARCHAR").fetchall()
        known["is_all_sampled"] = len(rows) < SAMPLE_ROWS
        return cls(name, relation, list(relation.columns), rows, **known)

    @classmethod
    def of_labels(cls, name: str, relation: duckdb.DuckDBPyRelation) -> "Table":
        """Wrap a relation whose columns have known roles, so that no sample is needed."""
        kinds: list[Kind] = ["label" for _ in relation.columns]
        return cls(name, relation, list(relation.columns), [], kinds, missing=[""])

    @cached_property
    def columns(self) -> list[Column]:
        """The columns, in order."""
        found = []
        for place, stored in enumerate(self.relation.types):
            kind = self.kinds[place] if self.kinds else kind_of(stored)
            missing = {None} if kind == "label" else {None, *cell_text.MISSING, *self.missing}
            missing |= {"nan", "-nan"} if kind == "real" else set()
            missing -= set() if place else {*self.ids}
            values = [row[place] for row in self.sample if row[place] not in missing]
            name = self.header[place] if self.header else None
            found.append(Column(place, name, kind, stored, values))
        return found

    def scan(self, read: Callable[[duckdb.DuckDBPyRelation], T]) -> T:
        """Go through all rows, with the slower reading if DuckDB rejects the file."""
        try:
            return read(self.relation)
        except duckdb.InvalidInputException:
            if self.reread is None:
                raise
            self.relation = self.reread()
            return read(self.relation)

    def has(self, condition: duckdb.Expression | str) -> bool:
        """Whether any row meets a condition."""
        return bool(self.scan(lambda rows: rows.filter(condition).limit(1).fetchall()))

    def changed(self, change: Change, **known: Any) -> "Table":
        """The table with other rows or columns, in either reading. It is sampled anew."""
        if "sample" not in known:
            known["sample"] = self.scan(lambda rows: Table.typed(self.name, change(rows)).sample)
        relation, reread = change(self.relation), self.reread
        known = {"kinds": None, "reread": reread and (lambda: change(reread()))} | known
        return replace(self, relation=relation, **known)

    def with_own_ids(self) -> "Table":
        """The table with a first column that --missing does not apply to."""
        return replace(self, kinds=["label", *(column.kind for column in self.columns[1:])])

    def numbered(self, names: Sequence[str] | None = None, **known: Any) -> "Table":
        """The table with a new first column, in which its rows count from 0 or have `names`."""
        node = duckdb.SQLExpression("(row_number() OVER () - 1)::VARCHAR")
        if names is not None:
            listed, place = duckdb.ConstantExpression(names), "row_number() OVER ()"
            node = duckdb.FunctionExpression("list_extract", listed, duckdb.SQLExpression(place))
        ids = names or [str(number) for number in range(len(self.sample))]
        return self.changed(
            lambda rows: rows.select(node.alias("node"), duckdb.StarExpression()),
            header=self.header and ["node", *self.header],
            sample=[[node, *row] for node, row in zip(ids, self.sample, strict=False)],
            kinds=["label", *(column.kind for column in self.columns)],
            **known,
        )


@dataclass(frozen=True)
class Graph:
    """Links, which declare their direction, and nodes with their attributes after them."""

    edges: Table
    nodes: Table
    sets: Mapping[str, Table] = field(default_factory=dict)  # further features, as pairs
    kind: str | None = None  # the column of the kinds of links, if the format tells them apart


@dataclass(frozen=True)
class DumpPart:
    """Rows of a citation dump: (node, date, title), (source, target) or (node, feature, name)."""

    role: Literal["nodes", "links", "features"]
    table: Table
    set_name: str = ""
    # Whether the dump has listed its papers, so that rows about any other are left out.
    within_nodes: bool = False
    names: Table | None = None  # (feature, name), where the names have a file of their own
