"""Text tables: a row on each line, with cells parted by a comma, a tab, spaces or the like.

Any file that no other format claims is taken for one. MovieLens parts its cells with `::`, and
SNAP opens an undirected edge list with a comment that says so.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from featgraph.errors import quoted
from featgraph.ingest.files import File, file_bytes
from featgraph.ingest.files.decoding import blanked
from featgraph.ingest.tables import Table, header
from featgraph.ingest.text.layout import find_layout
from featgraph.ingest.text.strict_reading import open_table

COLONS, _UNDIRECTED = "::", b"# undirected graph"


def claims(file: File) -> bool:
    is_declared = file.text_start.startswith((_UNDIRECTED, b"sep="))
    return (is_declared and not file.options.layout) or _has_colons(file) or _is_one_column(file)


def read(file: File, **known: Any) -> Table:
    """Another format may know some of the options."""
    lines, options = file.first_lines, replace(file.options, **known)
    if _has_colons(file):
        copy = file_bytes.write_scratch(file.session.scratch, _with_tabs(file))
        options = replace(options, delimiter="tab", encoding=None)
        table = read(replace(file, path=copy, options=options))
        table.notes[0] = f"separated by {COLONS}"
        return table
    if _is_one_column(file):
        raise file.refusal(
            f"seems to have one column, {quoted([lines[0].strip()])}, and links need "
            "two. If each line below that is a link, pass --delimiter space."
        )
    # Excel's own way to name the separator.
    match = re.fullmatch(r"sep=(.)\n", lines[0]) if lines else None
    if match:
        lines = [blanked(lines[0]), *lines[1:]]
        options = replace(options, delimiter=options.delimiter or match[1])
    layout = find_layout(replace(file, options=options), lines)
    table = open_table(file, layout, lines)
    header.warn_of_titles(file, layout.titles, layout.start - bool(layout.header))
    header.warn_if_doubtful(table, options)
    table.undirected = file.text_start.startswith(_UNDIRECTED) or None
    return table


def _is_one_column(file: File) -> bool:
    """Below a heading of one word, lines whose first words stand nowhere else are names."""
    options, text = file.options, "".join(file.first_lines).strip()
    is_open = options.role == "edges" and not (options.delimiter or options.layout)
    if not is_open or re.search(r"[\d,;|\t#%]", text):
        return False
    top, *rows = [line.split() for line in text.split("\n") if line.strip()] or [[]]
    later = {word for row in rows for word in row[1:]}
    return len(top) == 1 and bool(later) and later.isdisjoint(row[0] for row in rows)


def _has_colons(file: File) -> bool:
    if file.options.delimiter is not None:
        return file.options.delimiter == COLONS
    lines = [line for line in file.first_lines if line.strip()]
    is_even = len({line.count(COLONS) for line in lines}) == 1
    # Two addresses such as 2001::1 have a separator of the usual kind between them.
    return is_even and all(re.match(r"\d+::(?!\w*[\s,;|]\d+::)", line) for line in lines)


def _with_tabs(file: File) -> Iterator[bytes]:
    with file.text.open("rb") as stream:
        while piece := stream.read(file_bytes.CHUNK) + stream.readline():
            if b"\t" in piece:
                raise file.refusal(f"has both {COLONS} and tabs. Replace one of them.")
            yield piece.replace(COLONS.encode(), b"\t")
