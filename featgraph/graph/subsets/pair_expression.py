"""The language of terms and of --only-pairs: an expression in SQL on a pair of nodes."""

import re
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.graph.subsets.expression import Expression, View
from featgraph.graph.subsets.syntax import (
    Node,
    arguments_of,
    column_of,
    function_of,
    literal_of,
    parsed,
    unparsed,
)

EACH = "each"
ENDS = ("source", "target")


class Signature(NamedTuple):
    """How one of featgraph's functions is called. Its arguments are names in single quotes."""

    example: str
    reads: str  # the input that its arguments name, as `_fg.input` calls it
    is_flag: bool = False  # whether it is true or false

    @property
    def arguments(self) -> int:
        """Their number."""
        return len(arguments_of(parsed(self.example)))


# What each of them computes is in graph/terms/functions.py.
SIGNATURES = {
    "same": Signature("same('set')", "set {}", is_flag=True),
    "shared": Signature("shared('set')", "set {}"),
    "cosine": Signature("cosine('set')", "set {}"),
    "absdiff": Signature("absdiff('age')", "column {}"),
    "km": Signature("km('lat', 'lon')", "column {}"),
    "linked": Signature("linked('kind')", "records", is_flag=True),
    "gwesp": Signature("gwesp(0.25)", "links"),
}
# Those that take no argument, and are written as columns.
WORDS = ("mutual", "shared_partners")
# Those that depend on the other links, and of them the ones that count triangles.
CLOSURE = frozenset({"shared_partners", "gwesp"})
DEPENDENT = CLOSURE | {"mutual"}
_NAMED = re.compile(r"""(?is)(.*\S)\s+AS\s+(?:(\w+)|"((?:[^"]|"")+)"|'((?:[^']|'')+)')\s*""")


@dataclass(frozen=True)
class PairExpression(Expression):
    """It has a value for any two nodes, in any period."""

    view: View = "pairs"

    functions: ClassVar[frozenset[str]] = Expression.functions | {*SIGNATURES, EACH}

    @classmethod
    def named(cls, term: str) -> tuple[str, "PairExpression"]:
        """Part a term into its name and its expression. Without AS, the text is the name.

        >>> [PairExpression.named(text)[0] for text in ("ln(km) AS far", "CAST(x AS INT)")]
        ['far', 'CAST(x AS INT)']
        """
        match = _NAMED.fullmatch(term)
        if not match:
            return term, cls(term, "--term")
        text, plain, double, single = match.groups()
        name = plain or (double.replace('""', '"') if double else single.replace("''", "'"))
        return name, cls(text, "--term")

    def error(self, fault: str, kind: type[FeatgraphError] = UsageError) -> FeatgraphError:
        return kind(f"{self.option} {quoted([self.text])}: {fault}")

    def check(self) -> None:
        super().check()
        calls = self._nodes("FUNCTION")
        for node in calls:
            name = function_of(node) or ""
            if name in SIGNATURES:
                given = [literal_of(one) for one in arguments_of(node)]
                if len(given) != SIGNATURES[name].arguments or None in given:
                    example = SIGNATURES[name].example
                    quotes = ", with the single quotes" if "'" in example else ""
                    raise self.error(f"write {name} as {example}{quotes}.")
        if self.dependence and self.option != "--term":
            raise self.error(
                f"{min(self.dependence)} depends on the links, so it can only be a --term."
            )
        eaches = sum(function_of(node) == EACH for node in calls)
        if eaches > (self.option == "--term" and self.inside_each is not None):
            raise self.error(f"{EACH} takes one expression, and must be the whole of a --term.")

    @property
    def dependence(self) -> set[str]:
        """Its names for what depends on the other links."""
        return (
            self.columns | {function_of(node) or "" for node in self._nodes("FUNCTION")}
        ) & DEPENDENT

    @property
    def inside_each(self) -> "PairExpression | None":
        """The expression in each(...), if that is the whole."""
        tree = parsed(self.text)
        if function_of(tree) != EACH or len(arguments_of(tree)) != 1:
            return None
        return PairExpression(unparsed(arguments_of(tree)[0]), self.option)

    @property
    def inputs(self) -> list[str]:
        columns = {re.sub("^(source|target)_", "", name) for name in self.columns}
        columns = (columns | self.columns) - {*ENDS, *WORDS}
        found = {f"column {name}" for name in columns}
        for node in self._nodes("FUNCTION"):
            signature = SIGNATURES.get(function_of(node) or "")
            if signature:
                found |= {_input(signature, literal_of(one) or "") for one in arguments_of(node)}
                found |= {f"set {name}" for name in _parts(node) if signature.reads == "set {}"}
        return sorted(found | {*super().inputs})


def _input(signature: Signature, name: str) -> str:
    return signature.reads.format(name.lower() if signature.reads == "column {}" else name)


def _parts(call: Node) -> list[str]:
    """The sets of the union that a call names."""
    return (literal_of(arguments_of(call)[0]) or "").split("+")


def call_of(node: Node) -> tuple[str, ...] | None:
    """The name and the arguments of a call of one of featgraph's functions, if it is plain.

    >>> call_of(parsed("has(target, 'dorm', 7)")), call_of(parsed("ln(2)"))
    (('has', 'target', 'dorm', '7'), None)
    """
    name = function_of(node)
    if name not in PairExpression.functions:
        return None
    arguments = arguments_of(node)
    nodes = {"has": 1, "share": 2}.get(name, 0)
    ends = [column_of(one) for one in arguments[:nodes]]
    constants = [literal_of(one) for one in arguments[nodes:]]
    if None in constants or len({*ends} & {*ENDS}) < nodes:
        return None
    return (name, *map(str, ends + constants))
