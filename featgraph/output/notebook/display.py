"""What a result looks like below a notebook's cell."""

import html

import pyarrow as pa

from featgraph.output.export.paper_tables import paper_table


def as_html(sentences: list[str], rows: pa.Table) -> str:
    """Some paragraphs and a table. The classes keep Jupyter from reading $ as mathematics."""
    paragraphs = "".join(f"<p>{html.escape(sentence)}</p>" for sentence in sentences)
    table = paper_table(rows).html() if len(rows) else ""
    return f'<div class="tex2jax_ignore mathjax_ignore">{paragraphs}{table}</div>'
