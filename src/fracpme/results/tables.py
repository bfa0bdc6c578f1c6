"""What reports and studies need to print their tables: in any encoding, and in a notebook."""

import html
import unicodedata
from collections.abc import Iterable, Sequence

_SPELLED = {"≤": "<=", "≥": ">=", "≠": "!=", "→": "->", "∫": "integral of ", "Σ": "sum of ", "∞": "inf", "±": "+-"}
_SPELLED |= {"²": "^2", "³": "^3", "½": "1/2", "¼": "1/4", "¾": "3/4", "·": "*", "×": "x", "−": "-", "…": "..."}


def in_ascii(words: str) -> str:
    """The text with its symbols spelled out, so that it can be printed to a stream in any encoding."""

    def spelled(letter: str) -> str:
        name = unicodedata.name(letter, "").split()
        if name[:1] == ["GREEK"] and letter not in _SPELLED:
            return name[-1].title() if "CAPITAL" in name else name[-1].lower()
        unaccented = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        return _SPELLED.get(letter) or unaccented or letter.encode("ascii", "backslashreplace").decode()

    return "".join(letter if letter.isascii() else spelled(letter) for letter in words)


def html_table(rows: Sequence[Sequence[str]], before: Iterable[str], after: Iterable[str]) -> str:
    """A table between paragraphs, all of it escaped. The first row is the header."""

    def tagged(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{html.escape(each)}</{tag}>" for each in texts)

    body = "".join(f"<tr>{tagged('td' if i else 'th', row)}</tr>" for i, row in enumerate(rows))
    return f"{tagged('p', before)}<table>{body}</table>{tagged('p', after)}"
