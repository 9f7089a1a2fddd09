"""A table for a manuscript or a notebook, as text, Markdown, LaTeX or HTML. Names stay text."""

import html
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from featgraph.errors import quoted
from featgraph.store.progress import log
from featgraph.wording import printable

_LATEX = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"{\ttfamily\char34}",
    "`": r"\`{}",
    # At the start of a row, the \\ before them would take these for its arguments.
    "[": "{[}",
    "*": "{*}",
    "−": "$-$",
    "†": r"\dag{}",
}
# What pdfLaTeX sets with no package: these letters, and those of ASCII with one of these accents.
_OTHER_LETTERS = "ßæÆœŒøØłŁı–—‘’“”…−†°±×·§"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
# A line of an article has room for about so many small letters, and a column's margins take two.
LINE_LETTERS, MARGIN, NARROWEST = 78, 2, 11
NOTE_LETTERS = 100


@dataclass(frozen=True)
class Column:
    """A heading, and the cells below it as they are to be read."""

    heading: str
    cells: Sequence[str]
    is_numeric: bool = True

    @property
    def texts(self) -> list[str]:
        """The heading and the cells, each on one line."""
        return [printable(text) for text in (self.heading, *self.cells)]


@dataclass(frozen=True)
class PaperTable:
    """Columns, and a note that says what they hold."""

    columns: list[Column]
    note: str
    rule_above: int | None = None  # the row that a line sets off from those above it

    def text(self) -> str:
        """Columns of plain text, and the note."""
        padded = []
        for column in self.columns:
            width = max(map(cell_len, column.texts))
            gaps = ((text, " " * (width - cell_len(text))) for text in column.texts)
            padded.append([gap + text if column.is_numeric else text + gap for text, gap in gaps])
        heading, *rows = ("   ".join(row) for row in zip(*padded, strict=True))
        rule = "─" * cell_len(heading)
        if self.rule_above is not None:
            rows.insert(self.rule_above, rule)
        lines = [line.rstrip() for line in (heading, rule, *rows)]
        return "\n".join([*lines, "", *textwrap.wrap(printable(self.note), NOTE_LETTERS)])

    def markdown(self) -> str:
        """A pipe table, as GitHub and Pandoc read them."""
        columns = []
        for column in self.columns:
            heading, *cells = map(_markdown, column.texts)
            width = max(3, *map(cell_len, [heading, *cells]))
            rule = "-" * (width - 1) + (":" if column.is_numeric else "-")
            gaps = ((text, " " * (width - cell_len(text))) for text in (heading, rule, *cells))
            columns.append([gap + text if column.is_numeric else text + gap for text, gap in gaps])
        rows = (f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
        return "\n".join([*rows, "", _markdown(self.note)])

    def latex(self) -> str:
        """A table with its caption, which needs no package."""
        kinds, columns = [], []
        for column, width in zip(self.columns, self._wrapped_widths(), strict=True):
            plain = "r" if column.is_numeric else "l"
            kinds.append(rf"p{{{width / LINE_LETTERS:.2f}\linewidth}}" if width else plain)
            columns.append([_latex(text, bool(width)) for text in column.texts])
        heading, *rows = (rf"{' & '.join(row)} \\" for row in zip(*columns, strict=True))
        if self.rule_above is not None:
            rows.insert(self.rule_above, r"\hline")
        beyond = [text for one in self.columns for text in one.texts if _needs_font(text)]
        if beyond:
            log.warning(
                f"pdfLaTeX needs a package for some letters, as in {quoted(beyond[:1])}. "
                "Or use LuaLaTeX or XeLaTeX, with a font that has them."
            )
        note = re.sub(r"(?<= )'(?=[^']*')", "‘", self.note)
        return "\n".join(
            [
                r"\begin{table}",
                r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.15}",
                rf"\caption{{{_latex(note)}}}\smallskip",
                rf"\begin{{tabular}}{{{''.join(kinds)}}}",
                *(r"\hline", heading, r"\hline", *rows, r"\hline"),
                r"\end{tabular}",
                r"\end{table}",
            ]
        )

    def _wrapped_widths(self) -> list[int | None]:
        """For each column of names that has to wrap if the table is to fit a line, its letters."""
        letters = [max(map(cell_len, column.texts)) for column in self.columns]
        can_wrap = [not column.is_numeric for column in self.columns]
        pairs, width = list(zip(letters, can_wrap, strict=True)), max(letters)

        def total() -> int:
            return sum(MARGIN + (min(own, width) if wraps else own) for own, wraps in pairs)

        while width > NARROWEST and total() > LINE_LETTERS:
            width -= 1
        return [width if wraps and own > width else None for own, wraps in pairs]

    def html(self) -> str:
        """A table element, and the note in a paragraph."""

        def line(tag: str, texts: Sequence[str]) -> str:
            sides = ("right" if column.is_numeric else "left" for column in self.columns)
            cells = (
                f'<{tag} style="text-align: {side}">{html.escape(text)}</{tag}>'
                for side, text in zip(sides, texts, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        heading, *rows = zip(*(column.texts for column in self.columns), strict=True)
        return (
            f"<table><thead>{line('th', heading)}</thead>"
            f"<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
            f"<p>{html.escape(self.note)}</p>"
        )


def _markdown(text: str) -> str:
    """Escape what any common dialect reads: also mathematics, citations, emoji and dashes."""
    signs = r"""[\\`*_{}\[\]>|&~^$@#"]|<(?!0\.)|:(?=\S)|-(?=-)|(?<=www)\."""
    return re.sub(signs, r"\\\g<0>", text)


def _latex(text: str, is_wrapped: bool = False) -> str:
    def escaped(sign: str, following: str) -> str:
        if sign == following and sign in "-',":  # They would be joined into one sign.
            return sign + "{}"
        if is_wrapped and sign in "._/:" and following.isalpha():
            return _LATEX.get(sign, sign) + r"\allowbreak{}"
        return _LATEX.get(sign, sign)

    text = unicodedata.normalize("NFC", text)
    body = "".join(map(escaped, text, text[1:] + " "))
    return rf"\raggedright {body}" if is_wrapped else body


def _needs_font(text: str) -> bool:
    letters = (unicodedata.normalize("NFD", one) for one in unicodedata.normalize("NFC", text))
    return not all(
        one in _OTHER_LETTERS or (one[0].isascii() and one[1:] in ("", *_ACCENTS))
        for one in letters
    )
