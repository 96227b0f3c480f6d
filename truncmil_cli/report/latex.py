"""Tables as LaTeX, to be included in a paper that loads booktabs.

Each fits the 345 pt of an `article` page: a table with more columns is set in smaller type, and a
long title or footer is broken into lines.
"""

import re
import textwrap
from collections.abc import Iterable

from . import escaping
from .marks import each_once
from .tables import UNRESOLVED, Table

_ROOMY = r"\setlength{\tabcolsep}{3pt}"
_TIGHT = r"\setlength{\tabcolsep}{2pt}\medmuskip=1mu"  # which also narrows the space around ×
_USUAL_SIZE = r"\small" + _ROOMY
_SIZES = {7: r"\footnotesize" + _ROOMY, 8: r"\scriptsize" + _TIGHT, 9: r"\tiny" + _TIGHT}
"""The type in which an error table of so many columns fits. Fewer take the usual size."""
_LINE_CHARACTERS = 70


def as_latex(tables: Iterable[Table]) -> str:
    """The tables as `tabular`s, one below the other."""
    tabulars = "\n\n\\medskip\n".join(map(_tabular, tables))
    return f"% Needs \\usepackage{{booktabs}}.\n{tabulars}\n"


def _tabular(table: Table) -> str:
    """A row's signs follow its first cell. All the signs follow the first sentence below."""
    width = len(table.header)
    signs = table.signs or ("",) * len(table.rows)
    sentences = [list(map(_cell, _lines(text))) for text in table.footer]
    if sentences:
        sentences[0][-1] += _after(each_once(signs))
    below = [f"{{{line}}}" for lines in sentences for line in lines]
    below += map(escaping.latex, table.key)
    across = rf"\multicolumn{{{width}}}{{@{{}}l@{{}}}}"
    lines = [
        rf"\noindent{{{_SIZES.get(width, _USUAL_SIZE)}%",
        rf"\begin{{tabular}}{{@{{}}l{'r' * (width - 1)}@{{}}}}",
        r"\toprule",
        *(rf"{across}{escaping.latex(line)} \\" for line in _lines(table.title)),
        " & ".join(map(_heading, table.header)) + r" \\",
        r"\midrule",
        *map(_row, table.rows, signs),
        r"\bottomrule",
        *(rf"{across}{line} \\" for line in below),
        r"\end{tabular}}",
    ]
    return "\n".join(lines)


def _lines(text: str) -> list[str]:
    return textwrap.wrap(text, _LINE_CHARACTERS, break_on_hyphens=False)


def _after(signs: str) -> str:
    """Signs to follow a number. They are not raised, where they would look like its exponent."""
    return rf"\,{escaping.latex(signs)}" if signs else ""


def _heading(text: str) -> str:
    """A column's heading, which may hold a norm's name, and so the user's text."""
    return escaping.latex(text)[1:-1].replace(r" \%", r"\,\%")


def _row(cells: Iterable[str], signs: str) -> str:
    first, *others = map(_cell, cells)
    return " & ".join([first + _after(signs), *others]) + r" \\"


def _cell(text: str) -> str:
    """A cell with its numbers typeset: first 1.2e-03, then 2^-8, then any minus sign left."""
    text = re.sub(r"(-?[\d.]+)e([+-]\d+)", lambda m: rf"${m[1]}\times10^{{{int(m[2])}}}$", text)
    text = re.sub(r"2\^(-\d+)", r"$2^{\1}$", text)
    text = re.sub(r"(?<![{$])-(\d[\d.]*)", r"$-\1$", text)
    text = text.replace(" %", r"\,%").replace("%", r"\%")
    return text.replace(UNRESOLVED, r"\textsuperscript{*}")
