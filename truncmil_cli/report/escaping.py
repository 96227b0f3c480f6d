"""Keeps a user's label as plain text in LaTeX, Markdown and CSV.

A label may hold any printable character, and must never be read as a command, markup or a formula.
"""

import re
import unicodedata

_LATEX = {c: f"\\{c}" for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    "–": "--",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "Œ": r"\OE{}",
    "\N{LATIN SMALL LETTER DOTLESS I}": r"\i{}",
    "—": "---",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "§": r"$\mathsection$",
    "¶": r"$\mathparagraph$",
    "−": "$-$",
    "·": r"$\cdot$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "½": "1/2",
    "²": "$^2$",
    "³": "$^3$",
    "ε": r"$\varepsilon$",
}
_GREEK = "αβγδζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING CEDILLA}": "c",
    "\N{COMBINING DOT BELOW}": "d",
    "\N{COMBINING MACRON BELOW}": "b",
    "\N{COMBINING COMMA BELOW}": "textcommabelow",
    "\N{COMBINING OGONEK}": "k",
}
# LaTeX's default font encoding lacks these letters and the ogonek, so T1 is selected for them.
_T1_LETTERS = {
    "đ": "dj",
    "Đ": "DJ",
    "ð": "dh",
    "Ð": "DH",
    "þ": "th",
    "Þ": "TH",
    "ŋ": "ng",
    "Ŋ": "NG",
}


def latex(text: str) -> str:
    """The text in braces, for pdfLaTeX with no packages. What that lacks is shown as [U+65E5]."""
    return "{" + "".join(map(_latex_character, unicodedata.normalize("NFC", text))) + "}"


def _latex_character(character: str) -> str:
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.title() if character.isupper() else name}$"
    if character in _T1_LETTERS:
        return _in_t1(f"\\{_T1_LETTERS[character]}")
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if not (letter.isascii() and letter.isalpha() and set(accents) <= set(_ACCENTS)):
        return f"[U+{ord(character):04X}]"
    for accent in accents:
        letter = f"\\{_ACCENTS[accent]}{{{letter}}}"
    return _in_t1(letter) if "\N{COMBINING OGONEK}" in accents else letter


def _in_t1(command: str) -> str:
    return rf"{{\fontencoding{{T1}}\selectfont{command}}}"


def markdown(text: str) -> str:
    """The text with a backslash before each sign of markup. An _ inside a word needs none."""
    return re.sub(r"[\\`*\[\]<>|#$&~!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def spreadsheet(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text
