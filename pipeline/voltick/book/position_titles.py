"""What the lines above and below a table of positions say about all of them."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from voltick.book.position_columns import Refuse
from voltick.inputs.cells import Question, shown
from voltick.inputs.dates import EPOCH, SERIAL_ORIGINS, UNREADABLE, DateReader

_SCALE = r"(thousands?|millions?|billions?|tausend|millionen|mio|milliers)"
_MONEY = r"([$€£¥]|\b(usd|eur|gbp|chf|jpy|cad|aud))"
_OF_A_SCALE = re.compile(
    rf"(?i)(\b[ie]n (\S+ )?|\(){_SCALE}\b|{_MONEY}[ ,]*({_SCALE}|k|m[mn]?|bn)\b|"
    rf"\b{_SCALE} (of )?({_MONEY}|dollars|euros|pounds)|\b[tk](eur|usd|chf)\b|"
    r"['’($€£ ]000s?\b(?![.,]\d)\)?$"
)
_OF_SHORTS = re.compile(r"(?i)^(?!.*long).*\bshorts?( positions?| book|\W*$)")
_AS_OF = re.compile(
    r"(?i)\bas (?:of|at)\b.*?"
    r"(\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ][a-z]{3,9}[- ]\d{4}|[a-z]{3,9} \d\d?, \d{4})"
)


def check_titles(
    titles: Iterable[str], remarks: Iterable[str], has_shorts: bool, refuse: Refuse
) -> None:
    """Raises for a scale, and for a heading of short positions above sizes without signs."""
    for kind, lines in (("title", titles), ("remark", remarks)):
        for text in lines:
            is_unsigned = kind == "title" and _OF_SHORTS.search(text) and not has_shorts
            if is_unsigned or _OF_A_SCALE.search(text):
                cause = f"the {kind} {shown(text)} could change what the positions mean"
                remedy = "Give whole amounts with their signs, and remove that line."
                raise refuse(cause, remedy, None)


def stated_dates(cells: Iterable[str], titles: Iterable[str], refuse: Refuse) -> tuple[date, ...]:
    """The day of the positions, by their column or a title; 03/01/2024 has two readings."""
    in_titles = (match[1] for match in map(_AS_OF.search, titles) if match)
    if not (text := next(filter(None, (*cells, *in_titles)), "")):
        return ()
    try:
        days = DateReader(is_intraday=True).read_texts([text])
    except Question as doubt:
        if any(one.get("date_format") in SERIAL_ORIGINS for one in doubt.candidates):
            raise refuse(doubt.cause, "Write dates as 2012-08-13.", None) from None
        slashed = [re.sub(r"[-.]", "/", text)]
        days = [DateReader(order).read_texts(slashed)[0] for order in ("%m/%d/%Y", "%d/%m/%Y")]
    return tuple(EPOCH + timedelta(day) for day in days if day != UNREADABLE)
