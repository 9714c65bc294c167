"""Write the report's tables as booktabs LaTeX, in plain ASCII so that any engine compiles them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from eldlab.reporting.table import ReportTable

_MAX_FLOAT_LINES = 55
_PAGE_WIDTH = 105  # characters across a page, in footnote size
_SHRUNK_WIDTH = 150  # a float may be scaled down this far
_WRAP_WIDTH = 46  # the width at which a text column wraps

_SYMBOLS = {
    **{c: f"\\{c}" for c in "&%$#_{}"},
    **{c: f"{{{c}}}" for c in "[]*"},  # after a line break these would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "\N{EN DASH}": r"\textendash{}",
    "\N{EM DASH}": r"\textemdash{}",
    "\N{MINUS SIGN}": "$-$",
    "\N{DAGGER}": r"\dag{}",
    "\N{HORIZONTAL ELLIPSIS}": r"\dots{}",
    "\N{LATIN SMALL LETTER DOTLESS I}": r"\i{}",
    **{c: f"\\{name}{{}}" for c, name in zip("ßøØłŁæÆ", ("ss", "o", "O", "l", "L", "ae", "AE"), strict=True)},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK = re.compile(r"GREEK SMALL LETTER (?!OMICRON)([A-Z]+)")


def escape(text: str) -> str:
    """Return the LaTeX source for a text. A character that the standard fonts lack becomes its code point."""
    return re.sub(r"-(?=-)", "-{}", "".join(map(_escape_character, unicodedata.normalize("NFC", text))))


@lru_cache(maxsize=1024)
def _escape_character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isspace() or character.isascii():
        return character if character.isascii() and character.isprintable() else " "
    parts = unicodedata.normalize("NFD", character)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    greek = _GREEK.fullmatch(unicodedata.name(character, ""))
    if greek and ord(character) <= ord("ω"):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def table_source(table: ReportTable) -> str:
    """Return the LaTeX source of a table: a float if the table is short, and otherwise a longtable.

    A table that is too wide for a page is split into several.
    """
    is_long = sum(1 + max(map(len, row)) // _WRAP_WIDTH for row in table.texts) > _MAX_FLOAT_LINES
    widths = [
        max(len(text) for text in (*_heading_lines(column.title), *(row[i] for row in table.texts)))
        for i, column in enumerate(table.columns)
    ]
    padded = [min(width, _WRAP_WIDTH) + 2 for width in widths]
    parts = _split_columns(padded, _PAGE_WIDTH if is_long else _SHRUNK_WIDTH, table.label_columns)
    sources = []
    for number, part in enumerate(parts):
        layout = "".join(_alignment(table.columns[i].spec, widths[i]) for i in part)
        headings = zip(*(_heading_lines(table.columns[i].title) for i in part), strict=True)
        head = "\n".join([r"\toprule", *(_row_source(line) for line in headings if any(line)), r"\midrule"])
        body = [
            _row_source([_with_minus_sign(row[i]) if table.columns[i].spec else row[i] for i in part])
            for row in table.texts
        ]
        if table.totals:
            body.insert(-table.totals, r"\midrule")
        caption = rf"\caption{{{escape(table.caption)}{' (Continued.)' if number else ''}}}"
        environment = _longtable_source if is_long else _float_source
        sources.append(environment(layout, caption, head, "\n".join(body)))
    separator = "\n\\clearpage\n" if len(parts) > 4 else "\n"  # LaTeX holds only so many waiting floats
    return "% Needs the packages booktabs, graphicx and longtable.\n" + separator.join(sources) + "\n"


def document_source(methods: str, sections: Sequence[tuple[str, Sequence[str]]]) -> str:
    """Return a LaTeX document that prints the methods, and then each section's title and table files."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[a4paper,margin=18mm]{geometry}",
        r"\usepackage{booktabs,graphicx,longtable}",
        "% Here the tables stay in order instead of floating.",
        r"\makeatletter",
        r"\renewenvironment{table}[1][]{\par\bigskip\noindent\minipage{\linewidth}\def\@captype{table}}",
        r"  {\endminipage\par\bigskip}",
        r"\makeatother",
        r"\begin{document}",
        r"\section*{Methods}",
        escape(methods),
    ]
    for title, names in sections:
        lines += [rf"\section*{{{escape(title)}}}", *(rf"\input{{{name}}}" for name in names), r"\clearpage"]
    return "\n".join([*lines, r"\end{document}", ""])


def _heading_lines(title: str) -> tuple[str, str]:
    """Split a column's title into two lines: the name, and the unit or detail in brackets."""
    name, bracket, detail = title.partition(" (")
    return name, f"({detail}" if bracket else ""


def _alignment(spec: str | None, width: int) -> str:
    return f"p{{{_WRAP_WIDTH / 2:g}em}}" if width > _WRAP_WIDTH else "r" if spec else "l"


def _with_minus_sign(text: str) -> str:
    return re.sub(r"^-", "\N{MINUS SIGN}", text)


def _row_source(texts: Sequence[str]) -> str:
    return " & ".join(map(escape, texts)) + r" \\"


def _split_columns(widths: list[int], page_width: int, label_columns: int) -> list[list[int]]:
    """Return the columns of each part of a wide table. Every part begins with the label columns."""
    groups, used = [list(range(label_columns))], sum(widths[:label_columns])
    for index, width in enumerate(widths[label_columns:], start=label_columns):
        if used + width > page_width and len(groups[-1]) > label_columns:
            groups.append(list(range(label_columns)))
            used = sum(widths[:label_columns])
        groups[-1].append(index)
        used += width
    return groups


def _float_source(layout: str, caption: str, head: str, body: str) -> str:
    return rf"""\begin{{table}}[!htbp]
\centering\footnotesize\setlength{{\tabcolsep}}{{4pt}}
{caption}\smallskip
\resizebox{{\ifdim\width>\linewidth\linewidth\else\width\fi}}{{!}}{{%
\begin{{tabular}}{{{layout}}}
{head}
{body}
\bottomrule
\end{{tabular}}}}
\end{{table}}"""


def _longtable_source(layout: str, caption: str, head: str, body: str) -> str:
    return rf"""{{\footnotesize\setlength{{\tabcolsep}}{{4pt}}\setlength{{\LTcapwidth}}{{\linewidth}}
\begin{{longtable}}{{{layout}}}
{caption} \\
{head}
\endfirsthead
{head}
\endhead
\bottomrule
\endfoot
{body}
\end{{longtable}}}}"""
