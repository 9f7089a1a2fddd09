"""What column names usually mean."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


SOURCE = _words("source src from citing sender origin follower ego start parent u")
TARGET = _words(
    "target tgt dst dest destination to cited receiver recipient followee followed alter end "
    "child reference v"
)
NODE = _words("node id vertex paper article page user document doc work item entity")
FEATURE = _words(
    "feature keyword tag category field topic word term label class subject attribute "
    "affiliation institution group community genre department country type"
)
IDENTIFIER = _words("node id name vertex nodeid node_id")
MEASURE = _words("weight value count score")
NAME = _words("name title label display displayname")
TIME = _words("date year time timestamp order rank position published publication created")
_OTHER = _words("index unnamed author head tail edge link numeric key code")
_KNOWN = SOURCE | TARGET | NODE | FEATURE | NAME | TIME | MEASURE | _OTHER


def _tokens(name: str) -> list[str]:
    tokens = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    stems = (
        (t, t.removesuffix("s"), t.removesuffix("id"), t.removesuffix("nodeid"), t[:-3] + "y")
        for t in tokens
    )
    return [next((stem for stem in forms if stem in _KNOWN), forms[0]) for forms in stems]


def means(name: str, meaning: frozenset[str]) -> bool:
    """Whether a column name has one of these words.

    >>> means("FromNodeId", SOURCE), means("Categories", FEATURE), means("stop", TARGET)
    (True, True, False)
    """
    return not meaning.isdisjoint(_tokens(name))


def is_column_name(cell: str) -> bool:
    """Whether a cell is made only of words that people give to columns."""
    tokens = [token for token in _tokens(cell) if token not in ("a", "b")]
    return bool(tokens) and _KNOWN.issuperset(tokens)


def are_twins(first: str, second: str) -> bool:
    """Whether two column names are one word numbered twice.

    >>> are_twins("X1", "X2"), are_twins("gene_a", "gene_b"), are_twins("area", "areb")
    (True, True, False)
    """
    endings = re.fullmatch(r"(\D+)(?:1\n\1 ?2|([ _.])[aA]\n\1\2[bB])", f"{first}\n{second}")
    return bool(endings)
