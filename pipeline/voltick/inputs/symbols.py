"""The one spelling of a symbol, whichever file or frame it comes from."""

import re
import unicodedata

MAX_SYMBOL_LENGTH = 64
_SHARE_CLASS = re.compile(r"([A-Z]+) +([A-Z]{1,4})")
_ID_AS_FLOAT = re.compile(r"[1-9]\d{3,}\.0")
"""A PERMNO or secid that has been through pandas."""
ABSENT = frozenset(("", "NA", "<NA>", "NaN", "nan", "None", "NULL", "null", "\\N"))
JOINT = "\x1f"
"""Stands between a root and its suffix."""


def plain_symbol(text: str) -> str | None:
    root, _, suffix = (part.strip(" \t\r\0\u00a0\ufeff") for part in text.partition(JOINT))
    if match := _SHARE_CLASS.fullmatch(root):
        root = f"{match[1]}.{match[2]}"
    elif _ID_AS_FLOAT.fullmatch(root):
        root = root.removesuffix(".0")
    elif root.startswith("'") and root[1:].isdecimal():
        root = root[1:]  # The mark by which a spreadsheet keeps leading zeros.
    symbol = unicodedata.normalize("NFC", root if suffix in ABSENT else f"{root}.{suffix}")
    is_sound = root and symbol.isprintable() and len(symbol) <= MAX_SYMBOL_LENGTH
    return symbol if is_sound else None


def respelled(name: str) -> str:
    """A name that the user has listed, as a source's rows would give it: BRK.A for BRK A."""
    return plain_symbol(name) or name
