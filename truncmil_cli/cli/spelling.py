"""Spells out mathematics for a stream whose code page lacks it, as a redirected one on Windows
does.

Importing this registers a codec error handler. A stream that uses it writes Δ ≤ 2⁻⁸ as Delta <=
2^-8, and keeps every character that its encoding does have.
"""

import codecs
import unicodedata

ERRORS = "truncmil.spell"
"""The name of the codecs' error handler."""

_SIGNS = dict.fromkeys("−‐‑–—", "-") | dict.fromkeys("·×∗∙⋅", "*") | dict.fromkeys("∕⁄÷", "/")
_SIGNS |= {"±": "+/-", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "∞": "inf", "√": "sqrt"}
_SIGNS |= {"⟨": "<", "⟩": ">", "′": "'", "∂": "d", "∆": "Delta", "∝": "~", "∘": "o", "∧": "^"}
_SIGNS |= {"│": "|", "∣": "|", "•": "*", "ᵀ": "^T", "ß": "ss", "ø": "o", "\ufffd": "?"}


def spelt(text: str, encoding: str) -> str:
    """The text as a stream with this encoding will show it."""
    return text.encode(encoding, ERRORS).decode(encoding)


def _spell(character: str) -> str:
    """One character in ASCII: a known sign, its parts less accents, a Greek name, or its code."""
    if character in _SIGNS:
        return _SIGNS[character]
    parts = unicodedata.normalize("NFKD", character)
    if parts != character:
        return "".join(c if c.isascii() else _spell(c) for c in parts)
    if unicodedata.combining(character):
        return ""
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and "LETTER" in name:
        word = name.split()[-1].lower().replace("lamda", "lambda")
        return word.title() if character.isupper() else word
    return f"[U+{ord(character):04X}]"


def _is_superscript(character: str) -> bool:
    return unicodedata.name(character, "").startswith("SUPERSCRIPT")


def _handle(error: UnicodeError) -> tuple[str, int]:
    """Spells the first character that failed. A run of superscripts gets one ^ in front."""
    assert isinstance(error, UnicodeEncodeError)
    text, at = error.object, error.start
    spelling = _spell(text[at])
    follows_superscript = at > 0 and _is_superscript(text[at - 1])
    if _is_superscript(text[at]) and not follows_superscript:
        spelling = f"^{spelling}"
    return spelling, at + 1


codecs.register_error(ERRORS, _handle)
