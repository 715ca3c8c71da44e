"""Flat files of Polygon, now Massive: trades, national best quotes and minute bars."""

import re
from dataclasses import replace

from voltick.readers.daily_dates import holds_days
from voltick.readers.formats.generic import named_layout
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.readers.ticks import TickReader

_VENUES = {str(number): code for number, code in enumerate("ABCDEIJKMNPTSLVWXYZHU", 1)}
_CALENDARS = {"C:": "FX", "X:": "24/7"}
_CODES = (
    "0=@ 1=A 2=W 3=E 4=B 5=G 7=C 8=6 9=X 10=4 11=D 12=T 13=U 14=F 15=M 16=Q 17=O 18=5 19=6 20=N "
    "21=H 22=P 23=K 24=K 25=O 27=1 28=5 29=R 30=L 31=L 32=Z 33=Z 34=S 36=Y 37=I 38=9 52=V 53=7 55=G"
)
# Exemptions, short-sale restrictions and the issuer's financial status say nothing of the price.
_CONDITIONS = dict(pair.split("=") for pair in _CODES.split()) | {
    str(number): "" for number in (41, *range(57, 61), *range(62, 72))
}
_QUOTE_CONDITIONS = {
    **{str(number): code for number, code in enumerate("RRYABHEFUWABHOCLTFGLNDZI")},
    # Halts, price bands, special terms, cancellations and indications are no firm quotes.
    **{str(number): "N" for number in (-1, *range(24, 44), 80, *range(89, 93))},
    # Corrected, made by the processor, crossed and locked: the quote is what its prices say.
    **dict.fromkeys(("81", "82", "84", "85"), ""),
    "34": "Y",
    "71": "U",
    "86": "A",
    "87": "B",
    "88": "H",
}
_OTHER_LAYOUTS = (("ticker", "participanttimestamp"), ("ticker", "value", "timestamp"))


def detect(source: TabularSource) -> RecognisedSource | None:
    table = source.table
    is_bars = table.has("ticker", "windowstart")
    tickers = table.examples(table.keys.index("ticker")) if table.has("ticker") else []
    is_prefixed = bool(tickers) and all(ticker[1:2] == ":" for ticker in tickers)
    is_other = is_prefixed and any(table.has(*keys) for keys in _OTHER_LAYOUTS)
    if not source.is_format("polygon", is_bars or is_other or table.has("siptimestamp")):
        return None
    if is_bars and holds_days(source):
        return None
    if is_other and table.has("value"):
        table.keys[table.keys.index("value")] = "price"
    known = _QUOTE_CONDITIONS if table.has("bidprice") else _CONDITIONS

    def condition(text: str) -> str | None:
        numbers = re.findall(r"-?\d+", text.removesuffix(".0"))
        for number in sorted(set(numbers) - set(known)):
            source.warn(f"The condition {number} has no TAQ code and is stored as '?'.")
        return "".join(known.get(number, "?") for number in numbers) or None

    layout = named_layout(source, "polygon", "UTC")
    roles = dict(layout.roles)
    if table.has("conditions", "siptimestamp"):
        roles["condition"] = table.keys.index("conditions")
    recoders = {
        "venue": lambda text: _VENUES.get(text.strip(), text.strip()),
        "condition": condition,
    }
    layout = replace(layout, roles=roles, recoders=recoders, constants={"is_nbbo": True})
    calendars = {_CALENDARS.get(ticker[:2]) for ticker in tickers}
    calendar = calendars.pop() if len(calendars) == 1 else None
    return TickReader(source, replace(layout, time_numbers="epoch", calendar=calendar)).part()
