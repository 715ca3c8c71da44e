"""Any text as LaTeX that prints it."""

import unicodedata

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


def escaped(text: str) -> str:
    return " ".join(text.translate(str.maketrans(_ESCAPED)).split())


def for_pdflatex(text: str) -> str:
    """In ASCII alone. A sign that the standard fonts lack is printed as its code."""
    return "".join(map(_sign, escaped(text).replace("--", "-{}-").replace("`", "{`}")))


def _sign(sign: str) -> str:
    if sign.isascii() and sign.isprintable():
        return sign
    letter, *marks = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return _BEYOND_ASCII.get(sign) or f"(U+{ord(sign):04X})"
