"""Any text, and any table of it, as LaTeX that prints it."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

_ESCAPED = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_BEYOND_ASCII = {
    "−": "$-$",
    "–": "--",
    "∞": r"$\infty$",
    "†": r"$^\dagger$",
    "…": r"\ldots{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
}
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0308": '"',
    "\u030a": "r",
    "\u030c": "v",
    "\u0327": "c",
}
_STACK_WIDTH = 10


class Math(str):
    """A number such as 1.5e-07 or inf, to be set as a formula."""


class Stacked(str):
    """A heading that is broken into short lines."""


def tabular(
    headers: Sequence[str],
    lines: Iterable[Sequence[str]],
    sides: str,
    rules: Sequence[str],
    closing: Sequence[Sequence[str]] = (),
) -> Iterator[str]:
    """``rules`` go above the headers, below them and above ``closing``, and at the end."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(for_pdflatex, cells)) + r" \\"

    yield from (rf"\begin{{tabular}}{{{sides}}}", rules[0], line(headers), rules[1])
    yield from map(line, lines)
    if closing:
        yield from (rules[1], *map(line, closing))
    yield from (rules[2], r"\end{tabular}")


def for_pdflatex(text: str) -> str:
    """In ASCII alone. A sign that the standard fonts lack is printed as its code."""
    if isinstance(text, Math):
        powers = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)
        return "$" + powers.replace("inf", r"\infty") + "$"
    if isinstance(text, Stacked):
        parts = map(for_pdflatex, textwrap.wrap(text, _STACK_WIDTH, break_long_words=False))
        return r"\begin{tabular}[b]{@{}r@{}}" + r"\\".join(parts) + r"\end{tabular}"
    escaped = " ".join(text.translate(str.maketrans(_ESCAPED)).split())
    plain = escaped.replace("--", "-{}-").replace("`", "{`}")
    return "".join(map(_sign, re.sub(r'(?<![^ (])"(?=\w)', "``", plain)))  # An opening quote.


def _sign(sign: str) -> str:
    if sign.isascii() and sign.isprintable():
        return sign
    letter, *marks = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return _BEYOND_ASCII.get(sign) or f"(U+{ord(sign):04X})"
