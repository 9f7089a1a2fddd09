"""Matrix Market, whose rows and columns count from 1.

A banner names the symmetry, and comments start with %. In the coordinate format a line then gives
the numbers of rows, columns and entries, and each entry has a line with its row, its column and any
value. That is streamed, which SciPy cannot do. SciPy reads the array format, which lists all cells.
"""

import re
from dataclasses import replace

from featgraph.errors import FeatgraphError
from featgraph.ingest import array_tables
from featgraph.ingest.named_file import MAX_XML_OR_JSON, File, parsing
from featgraph.ingest.table import Table
from featgraph.ingest.text.dialect import SPACES, Dialect
from featgraph.ingest.text.layout import Layout
from featgraph.ingest.text.strict_reading import first_lines, open_table

_MIRRORED = {"symmetric", "skew-symmetric", "hermitian"}


def claims(file: File) -> bool:
    return bool(re.match(rb"\s*%%? ?matrixmarket\s+matrix", file.text_start))


def read(file: File) -> Table:
    lines = first_lines(file.text)
    banner = next(line for line in lines if line.strip()).lower().split()
    content = [n for n, line in enumerate(lines) if line.strip() and not line.startswith("%")]
    size = lines[content[0]].split() if content else []
    is_dense, is_mirrored = "array" in banner, not _MIRRORED.isdisjoint(banner)
    if len(size) != 3 - is_dense or not all(re.fullmatch(r"[0-9]{1,18}", n) for n in size):
        raise FeatgraphError(
            f"{file.name} lacks the size line of Matrix Market: rows, columns and, in the "
            "coordinate format, entries. Write it again."
        )
    if is_dense:
        return replace(_dense(file, int(size[0]) * int(size[1])), undirected=is_mirrored)
    width = len(lines[content[1]].split()) if len(content) > 1 else 2
    layout = Layout(Dialect(SPACES), content[0] + 1, max(width, 2), None, [])
    return replace(
        open_table(file.session, file.text, file.name, layout, lines),
        notes=["Matrix Market"],
        is_pairs=True,
        is_bipartite=size[0] != size[1],
        undirected=is_mirrored,
        is_mirrored=is_mirrored,
        # Network Repository calls files `pattern` that have a value or a time all the same.
        value_places=() if "pattern" in banner else range(2, min(width, 3 + ("complex" in banner))),
        declared_rows=int(size[2]),
    )


def _dense(file: File, cells: int) -> Table:
    from scipy import io

    file.check_size("a dense matrix", MAX_XML_OR_JSON, max(8 * cells, file.text.stat().st_size))
    with parsing(file.name, "Matrix Market"):
        matrix = io.mmread(file.text)
    pairs = array_tables.entries(file.session, file.name, matrix)
    from_one = pairs.relation.project('#1 + 1 AS "row", #2 + 1 AS "column"')
    known = {"is_pairs": True, "is_bipartite": pairs.is_bipartite}
    return Table.typed(file.name, from_one, notes=["Matrix Market"], **known)
