"""Matrix Market, in its coordinate format.

A banner names the symmetry, and comments start with %. Then a line gives the numbers of rows,
columns and entries, and each entry has a line with its row, its column and any value.
"""

from dataclasses import replace

from featgraph.errors import FeatgraphError
from featgraph.ingest.named_file import File
from featgraph.ingest.table import Table
from featgraph.ingest.text.dialect import SPACES, Dialect
from featgraph.ingest.text.layout import Layout
from featgraph.ingest.text.strict_reading import first_lines, open_table


def claims(file: File) -> bool:
    return file.text_start.startswith(b"%%matrixmarket")


def read(file: File) -> Table:
    lines = first_lines(file.text)
    banner = lines[0].lower().split()
    content = [n for n, line in enumerate(lines) if line.strip() and not line.startswith("%")]
    size = lines[content[0]].split() if content else []
    if "coordinate" not in banner or len(size) != 3 or not all(map(str.isdigit, size)):
        raise FeatgraphError(
            f"{file.name} is not a sparse Matrix Market file. Write it in the coordinate format, "
            "with a size line of rows, columns and entries."
        )
    width = len(lines[content[1]].split()) if len(content) > 1 else 2
    layout = Layout(Dialect(SPACES), content[0] + 1, width, None, [])
    return replace(
        open_table(file.session, file.text, file.name, layout, lines),
        notes=["Matrix Market"],
        is_pairs=True,
        is_bipartite=size[0] != size[1],
        undirected=banner[-1] != "general",
        declared_rows=int(size[2]),
    )
