"""Telling Western names from others that were taken for Windows-1252, as any few bytes can be."""

import re
from contextlib import suppress

_CAPITAL, _SMALL = "A-ZÀ-ÖØ-ÞŠŒŽŸ", "a-zà-öø-ÿšœž"
_NOT_WESTERN = re.compile(
    "[\u0192\u201a\u201e…†‡\u02c6‰\u2039\u203a\u02dc¡¤¦¨¬¯¶\u00b8¿±÷]"  # Signs that no name holds.
    "|[^\0-\x7f]{3}"
    f"|[{_CAPITAL}]{{2}}[à-öø-ÿšœž]"  # A small letter among capitals.
    f"|[{_SMALL}][ŠŒŽŸ]|[{_CAPITAL}][ŠŒŽŸ][{_SMALL}]"  # These are small letters in Mac Roman.
)


def is_garbled(name: str) -> bool:
    """Whether it is mostly accents and signs, or is UTF-8 that was taken for Windows-1252."""
    foreign = sum(not sign.isascii() for sign in name)
    with suppress(UnicodeError):
        return name.encode("cp1252").decode() != name
    return foreign > max(1, sum(sign.isascii() and sign.isalpha() for sign in name))


def is_garbled_symbol(symbol: str) -> bool:
    """A symbol is held to more than a column's name, which may be any text or a lone sign."""
    letters = "".join(filter(str.isalpha, symbol))
    has_only_accents = bool(letters) and not any(map(str.isascii, letters))
    return is_garbled(symbol) or has_only_accents or bool(_NOT_WESTERN.search(symbol))
