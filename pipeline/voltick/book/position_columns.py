"""Which column of a broker's export says what, and which others are safe to pass over."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

from voltick.inputs.cells import shown
from voltick.inputs.names import name_key
from voltick.readers.currencies import is_currency

Refuse = Callable[[str, str, int | None], Exception]
"""The error for a cause, a remedy and a line."""
LAYOUT = "Give the columns symbol and value, or symbol and quantity."

_NAMES = {
    "symbol": "symbol ticker tickersymbol symbolticker symbolcusip sym ric permno instrument "
    "financialinstrument security contract asset stock code",
    "quantity": "quantity qty qtyquantity netquantity netqty shares sharesheld numberofshares "
    "units contracts position pos netposition positionqty holding holdings",
    "value": "value marketvalue mktvalue mktval marketval mktvalmarketvalue mv nmv netmarketvalue "
    "netvalue positionvalue currentvalue totalvalue notional notionalvalue exposure netexposure",
    "side": "side longshort longorshort ls direction buysell bs positionside",
    "multiplier": "multiplier mult contractmultiplier contractsize pointvalue",
    "currency": "currency ccy cur curr crncy currencyprimary currencycode",
    "price": "price last lastprice markprice mark marketprice close closeprice closingprice "
    "currentprice pxlast",
    "date": "date asof asofdate reportdate positiondate businessdate valuationdate cobdate",
}
ROLE_KEYS = {role: names.split() for role, names in _NAMES.items()}
SIDES = dict.fromkeys(
    ("long", "l", "buy", "b", "bought", "bot", "1", "+1", "+"), 1
) | dict.fromkeys(
    ("short", "s", "sh", "sell", "sold", "sld", "sell short", "short sell", "ss", "-1", "-"), -1
)

_HARMLESS = re.compile(
    r"%|pct|percent|weight|p[&/]?n?l(pc)?\b|gain|profit|return|change|\bchng?\b|cost|\bav(era)?ge?\b|"
    r"price|\b(bid|ask|high|low|open|volume|yield|beta|fees?|margin|ratings?|rank|row|line|index)\b|"
    r"date|time|\bdays?\b|\b(id|no|nr|number|ref)\b|isin|cusip|sedol|figi|conid|name|descr|"
    r"comment|note|remark|memo|account|acct|portfolio|\b(book|desk|fund)\b|trader|strategy|broker|"
    r"custodian|sector|industry|country|region|exchange|venue|dividend|reinvest|accrued|commission|"
    r"expir|\b(term|period)\b"
)
_BEARS_ON_A_SIZE = re.compile(
    r"\b(put|call|delta|fx|rate|factor|scale|unit|lots?|sign|ratio|long|short)\b|leverage|"
    r"multipl|\b(qty|quantity|shares|contracts|closed|sold|exit)\b"
)
_PER_UNIT = re.compile(r"name|descr|cost|interest|unit price|price per")
_NEUTRAL = {"", "-", "--", "n/a", "na", "0", "0.0", "0.00"}
_NOT_LINEAR = re.compile(
    r"(\w+ )?(opt|fop|options?|calls?|puts?|war|warrants?|swaptions?)|bonds?|[cp]"
)
_AN_OPTION = re.compile(r"\d ?(call|put)$|\d\.\d+ [cp]$|^(call|put)\b.*\d")
_SHORT_LEG = re.compile(r"shorts?( (book|sales?|side|positions?|leg))?|sold short")
_FUTURE = re.compile(r"fut|(\w+ )?futures?")
_SAYS_MORE = re.compile(
    r"\b(long|short|buy|sell|sold|bought|closed|cancell?ed|lot|summary|kauf|verkauf|leerverkauf|"
    r"achat|vente|compra|venta|true|false|yes|no)\b|^\w{1,2}$"
)
_NUMBER = re.compile(r"[-+−($€£¥ ]*[\d.,'’\s]*\d[-)%$€£¥ ]*")
_IN_A_CURRENCY = re.compile(r"(?i)(.+?)[\s_(\[]+(?:in )?([a-z]{3}|[$€£¥])[)\]]?")


@dataclass(frozen=True)
class Columns:
    names: Sequence[str]
    places: dict[str, int]
    """By role."""
    currency: str | None
    """That which the value's name states."""


def key_and_currency(name: str) -> tuple[str, str | None]:
    """Of a name such as ``Market Value (USD)``."""
    match = _IN_A_CURRENCY.fullmatch(name.strip())
    if match and (len(match[2]) == 1 or is_currency(match[2].upper())):
        return name_key(match[1]), match[2].upper()
    return name_key(name), None


def header_keys(cells: Sequence[str]) -> list[str]:
    """The names of the symbol and of a size, if these cells have both."""
    keys = {key_and_currency(cell)[0]: name_key(cell) for cell in cells}
    wanted = ROLE_KEYS["symbol"], ROLE_KEYS["quantity"] + ROLE_KEYS["value"]
    found = [next((keys[key] for key in own if key in keys), "") for own in wanted]
    return found if all(found) else []


def find_columns(
    names: Sequence[str], rows: Sequence[Sequence[str]], ignored: Collection[str], refuse: Refuse
) -> Columns:
    unwanted = {name_key(name) or name for name in ignored}
    keys = [
        "" if (name_key(name) or str(place + 1)) in unwanted else key_and_currency(name)[0]
        for place, name in enumerate(names)
    ]
    for place, key in enumerate(keys):
        # Some brokers head the side with Position or Type.
        said = {row[place].lower() for row in rows} - {"", names[place].lower()}
        if key in ("position", "positiontype", "type") and said and said <= {"long", "short"}:
            keys[place] = "side"
        elif re.search("currency|ccy$", key) and all(map(str.isalpha, said - _NEUTRAL)):
            keys[place] = "currency"
    places = {}
    for role, known in ROLE_KEYS.items():
        found = [place for key in known for place, own in enumerate(keys) if own == key]
        for place in found[1:] if role not in ("symbol", "price", "date") else ():
            if any(row[place] != row[found[0]] for row in rows):
                cause = f"both {shown(names[found[0]])} and {shown(names[place])} give the {role}"
                raise refuse(cause, _ignore("one of them"), None)
        if found:
            places[role] = found[0]
    if "symbol" not in places or not {"value", "quantity"} & set(places):
        lacking = "value or quantity" if "symbol" in places else "symbol"
        listed = ", ".join(shown(name, 30) for name in names[:12])
        raise refuse(f"there is no column {lacking} among {listed}", LAYOUT, None)
    currency = key_and_currency(names[places["value"]])[1] if "value" in places else None
    return Columns(names, places, currency)


def check_other_columns(
    columns: Columns,
    rows: Sequence[tuple[int, Sequence[str]]],
    ignored: Collection[str],
    refuse: Refuse,
) -> None:
    """Raises for those that are not understood and could change what a position means."""
    if not (telling := list(_telling_cells(columns, rows, ignored))):
        return
    (name, cell, line), *others = telling
    cause = (
        f"the column {shown(name)} holds {shown(cell)}, which could change what the position "
        "means and is not understood"
    )
    if others:
        cause += f". The same goes for {', '.join(shown(other) for other, *_ in others)}"
    remedy = (
        "Positions are linear, and may have a side, a multiplier and one currency. "
        f"{_ignore('such a column, if it changes nothing')}"
    )
    raise refuse(cause, remedy, line)


def _telling_cells(
    columns: Columns, rows: Sequence[tuple[int, Sequence[str]]], ignored: Collection[str]
) -> Iterator[tuple[str, str, int]]:
    """Each such column's name, and its first such cell with the line."""
    unwanted = {name_key(name) or name for name in ignored}
    repeated = {key for role, keys in ROLE_KEYS.items() for key in keys if role != "symbol"}
    for place, name in enumerate(columns.names):
        is_known = place in columns.places.values() or key_and_currency(name)[0] in repeated
        if is_known or (name_key(name) or str(place + 1)) in unwanted:
            continue
        if not name_key(name) and place == 0:  # A frame's index.
            continue
        words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|[_.]", " ", name).lower()
        is_a_name = name_key(name) in ROLE_KEYS["symbol"]
        for line, cells in rows:
            if is_a_name and not re.search("(?i)option|future|call|put", cells[place]):
                continue
            if _is_telling(words, cells[place], cells, columns):
                yield name or str(place + 1), cells[place], line
                break


def _is_telling(name: str, written: str, cells: Sequence[str], columns: Columns) -> bool:
    def own(role: str) -> str:
        return cells[columns.places[role]] if role in columns.places else ""

    if (cell := written.lower()) in _NEUTRAL:
        return False
    if "strike" in name or _AN_OPTION.search(cell):
        return True
    cell = "short" if _SHORT_LEG.fullmatch(cell) else cell
    if _BEARS_ON_A_SIZE.search(name) and not _PER_UNIT.search(name):
        return "short" in name or not re.fullmatch(r"1([.,]0*)?", cell)
    is_harmless = _HARMLESS.search(name) or name.strip() == "#"
    is_side = cell in ("long", "short") if is_harmless else cell in SIDES and cell.isalpha()
    if is_side and not re.search(r"\b(term|period)\b", name):
        is_signed = re.search(r"[-−(]", own("quantity") + own("value"))
        is_short = SIDES.get(own("side").lower()) == -1 or bool(is_signed)
        return is_short != (SIDES[cell] < 0)
    if is_harmless:
        return False
    if _FUTURE.fullmatch(cell):
        return not (own("multiplier") or own("value"))
    if is_currency(written):
        return written != (own("currency") or columns.currency or "USD")
    return bool(_NUMBER.fullmatch(cell) or _NOT_LINEAR.fullmatch(cell) or _SAYS_MORE.search(cell))


def _ignore(which: str) -> str:
    return f"Remove {which}, or name it with --ignore-column or in the book's ignore_columns."
