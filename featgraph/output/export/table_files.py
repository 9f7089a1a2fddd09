"""Writing a table for a paper to a file."""

from pathlib import Path

import pyarrow as pa

from featgraph.output.export import row_files
from featgraph.output.export.markup import PaperTable
from featgraph.output.export.paper_tables import paper_table
from featgraph.store.new_files import output_file
from featgraph.store.paths import check_suffix

_FORMS = {".txt": PaperTable.text, ".md": PaperTable.markdown, ".tex": PaperTable.latex}


def write(path: Path, rows: pa.Table) -> None:
    """Write some rows that have a caption, in the format that the path's ending names."""
    suffix = check_suffix(path, (*_FORMS, *row_files.SUFFIXES))
    if suffix not in _FORMS:
        row_files.write(path, [rows])
        return
    with output_file(path) as place:
        place.write_text(_FORMS[suffix](paper_table(rows)) + "\n", "utf-8")
