"""Tells currency pairs, which trade on FX days, from other symbols."""

import re

_CODES = (
    "AUD BRL CAD CHF CNH CNY CZK DKK EUR GBP HKD HUF ILS INR JPY KRW MXN NOK NZD PLN RUB SEK SGD "
    "THB TRY USD XAG XAU ZAR"
).replace(" ", "|")
_PAIR = re.compile(f"(C:)?({_CODES})[-/_.]?({_CODES})(=X)?")


def is_currency(code: str) -> bool:
    return code in _CODES.split("|")


def pair_of(symbol: str) -> tuple[str, str] | None:
    """The currency that is priced, and the one that it is priced in."""
    match = _PAIR.fullmatch(symbol.upper())
    return (match[2], match[3]) if match else None


def calendar_of(symbol: str | None) -> str | None:
    return "FX" if symbol and _PAIR.fullmatch(symbol.upper()) else None
