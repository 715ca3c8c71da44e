"""Telling columns by what they hold, where a file has no header or names that we do not know."""

import re
from collections.abc import Mapping
from itertools import pairwise, permutations

import numpy as np
import polars as pl

from voltick.inputs.cells import most
from voltick.inputs.clock_text import match_clock
from voltick.inputs.dates import are_dates
from voltick.inputs.names import words_of
from voltick.inputs.numbers import as_numbers
from voltick.inputs.stamps import can_only_be_clocks, epoch_nanos
from voltick.inputs.ticks import BAR_PRICES
from voltick.numerics.segments import Floats
from voltick.readers.table import SourceTable

_FEWEST_ROWS, _ROWS_TO_CROSS = 5, 20
_MOST_PRICE_COLUMNS = 7
_MOST_OFF_BARS = 0.2
_MINUTE_NANOS = 60 * 10**9
_LARGEST_USUAL_MOVE, _WIDEST_SPREAD, _SAME_LEVEL = 0.02, 0.05, 0.2
_OTHER_DATES = re.compile("expir|matur|venc|settle|deliver|verfall|ch[eé]ance|到期")
_TIME_NAME = re.compile("(time|tm|zeit|时间|時間|時刻|시간)$|^(hora|heure|время)")
_NO_PRICES = {"id", "seq", "sequence", "cap"}
_NO_SIZE = re.compile("spread|change|pct")
_VOLUME = re.compile("^v$|vol")
_SHORT_STAMP = re.compile(r"\d\d(0[1-9]|1[0-2])[0-3]\d (0[6-9]|1\d|2[0-3])[0-5]\d[0-5]\d")
_TICKER = re.compile(r"[A-Z][A-Z0-9]{0,9}([./:-][A-Z0-9]{1,4})?")


def stamps_by_content(
    table: SourceTable, roles: Mapping[str, int], free: list[int]
) -> dict[str, int]:
    """The first free columns that hold times and dates, where those roles lack one."""
    found: dict[str, int] = {}
    clocks = [place for place in free if most(table.examples(place), match_clock)]
    for place in free:
        cells = table.examples(place)
        has_epochs = most(cells, epoch_nanos) and _is_ordered(cells)
        if has_epochs and clocks:
            has_epochs = any(_keep_time(table, place, clock) for clock in clocks)
        has_times = most(cells, match_clock) or has_epochs or holds_bare_times(table, place)
        if "time" not in roles and has_times:
            found.setdefault("time", place)
        elif (
            "date" not in roles
            and (are_dates(cells) or _are_days_of_ticks(table, place))
            and not _OTHER_DATES.search(table.keys[place])
        ):
            found.setdefault("date", place)
    time = found.get("time", roles.get("time"))
    if time is not None and most(table.examples(time), _has_date):
        found.pop("date", None)
    return found


def holds_bare_times(table: SourceTable, place: int) -> bool:
    """Whether a column holds ordered times of day in digits alone, under a name such as EntryTime
    or next to dates that repeat."""
    cells = table.examples(place)
    if not cells or not cells[0].isdecimal():
        return False
    days = table.examples(place - 1) if place else []
    if place and _are_days_of_ticks(table, place - 1):
        return True
    follows_days = 2 * len(set(days)) < len(days) == len(cells) and are_dates(days)
    if not (follows_days or _TIME_NAME.search(table.keys[place])) or not can_only_be_clocks(cells):
        return False
    steps = np.diff(np.array(cells, np.int64))
    steps = steps[np.array(days[1:]) == days[:-1]] if follows_days else steps
    return len(steps) > 0 and bool(max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9)


def _are_days_of_ticks(table: SourceTable, place: int) -> bool:
    """Whether a column without a name repeats a yymmdd, and the next holds hhmmss in order."""
    if table.has_header or place + 1 == len(table.names) or len(table.sample) < _ROWS_TO_CROSS:
        return False
    stamps = [f"{row[place]} {row[place + 1]:0>6}" for row in table.sample]
    is_repeated = 2 * len({stamp[:6] for stamp in stamps}) < len(stamps)
    return is_repeated and all(map(_SHORT_STAMP.fullmatch, stamps)) and stamps == sorted(stamps)


def bar_among(table: SourceTable, numbers: Mapping[int, Floats]) -> dict[str, int]:
    """The places of a bar's prices among some columns, whose rows run as the table's do."""
    step = -1 if _is_newest_first(table) else 1
    return _bars(_prices({place: own[::step] for place, own in numbers.items()}, np.inf))


def bar_by_names(table: SourceTable, free: list[int]) -> dict[str, int]:
    """Four columns whose names differ only in the price, as BidOpen or mid_o and theirs do. Of
    several such bars it is that of mid prices, or else the first."""
    keys = {table.keys[place].lstrip("0123456789"): place for place in reversed(free)}
    found = []
    for words in (BAR_PRICES, "ohlc"):
        for key in keys:
            before, word, after = key.rpartition(words[-1])
            places = [keys[name] for each in words if (name := before + each + after) in keys]
            # Tickers may differ in just these letters, as EWO, EWH, EWL and EWC do.
            if (
                word
                and len(places) == len(words)
                and (len(word) > 1 or _are_bounded(table, places))
            ):
                found.append(("mid" not in key, "adj" in key, places))
    return dict(zip(BAR_PRICES, min(found)[2], strict=True)) if found else {}


def _are_bounded(table: SourceTable, places: list[int]) -> bool:
    """Whether the second column mostly has the highest value, and the third the lowest."""
    columns = [own for at in places if (own := _numbers(table, at)) is not None]
    if len(columns) < len(places):
        return True
    is_bounded = (columns[1] == np.max(columns, 0)) & (columns[2] == np.min(columns, 0))
    return bool(is_bounded.mean() > 1 - _MOST_OFF_BARS)


def misnamed_bar(table: SourceTable, roles: Mapping[str, int]) -> dict[str, int]:
    """The true places of a bar's prices, if the named high and low often fail to bound the named
    open and close, and the same columns or the last price's make a bar in another order."""
    if not roles.keys() >= set(BAR_PRICES) or len(table.sample) < _FEWEST_ROWS:
        return {}
    places = sorted(roles[role] for role in (*BAR_PRICES, "price") if role in roles)
    numbers = {at: own for at in places if (own := _numbers(table, at)) is not None}
    if len(numbers) < len(places):
        return {}
    first, high, low, last = (numbers[roles[role]] for role in BAR_PRICES)
    is_off = (high < np.maximum(first, last)) | (low > np.minimum(first, last))
    return bar_among(table, numbers) if is_off.mean() > _MOST_OFF_BARS else {}


def prices_by_content(table: SourceTable, free: list[int]) -> tuple[dict[str, int], bool]:
    """The roles of prices and sizes, and whether the rows leave no other reading."""
    free = [at for at in free if not _NO_PRICES & words_of(table.names[at])]
    numbers = {place: values for place in free if (values := _numbers(table, place)) is not None}
    prices = _prices(numbers, _LARGEST_USUAL_MOVE)
    # That a high and a low bound two other columns is evidence enough, however they move.
    step = -1 if _is_newest_first(table) else 1
    in_order = {place: values[::step] for place, values in numbers.items()}
    roles = bar_by_names(table, free) or _bars({place: in_order[place] for place in prices})
    roles = roles or _bars(_prices(in_order, np.inf)) or _quotes(_lively(prices))
    is_sure = bool(roles) and len(table.sample) >= _FEWEST_ROWS
    if not roles and (last := _amid_the_days_range(numbers, prices)):
        roles, is_sure = last, True
    if not roles and prices:
        # A size that never changes passes for a price, but has no decimals.
        place = max(prices, key=lambda at: (bool((prices[at] % 1).any()), bool(np.ptp(prices[at]))))
        moving = [at for at in prices if np.ptp(prices[at])]
        moving += [at for at in rival_prices(table, place, free) if at not in numbers]
        roles = {"price": place}
        is_plain = not table.has_header or (len(numbers) < 4 and bool((prices[place] % 1).any()))
        is_sure = moving == [place] and is_plain and len(table.sample) >= _FEWEST_ROWS
    if (roles and "price" in roles) or "close" in roles:
        sizes = (
            at
            for at, own in numbers.items()
            if at not in roles.values() and at > min(roles.values()) and own.min() >= 0
            if not _NO_SIZE.search(table.keys[at])
            if not (_is_price(own, _LARGEST_USUAL_MOVE) and np.ptp(own) and (own % 1).any())
        )
        size = min(sizes, key=lambda at: not _VOLUME.search(table.keys[at]), default=None)
        if size is not None:
            roles["size"] = size
    return roles, is_sure


def rival_prices(table: SourceTable, price: int, free: list[int]) -> list[int]:
    """The columns at the level of this one, itself among them. One that only some rows fill
    counts too, as the trades do among a book's events."""
    cells = {at: pl.Series(table.examples(at), dtype=pl.String) for at in (price, *free)}
    filled = {at: as_numbers(own).drop_nulls().to_numpy() for at, own in cells.items()}
    levels = {at: np.median(own) for at, own in filled.items() if len(own)}
    return sorted(at for at, own in levels.items() if abs(own / levels[price] - 1) < _SAME_LEVEL)


def are_distinct_prices(columns: pl.DataFrame) -> bool:
    """Whether each column moves as a price does, and they lie too far apart to be one asset's."""
    values = [own.drop_nulls().to_numpy() for own in columns]
    if any(len(own) < _FEWEST_ROWS or not np.ptp(own) for own in values):
        return False
    levels = list(map(np.median, values))
    are_prices = all(_is_price(own, _LARGEST_USUAL_MOVE) for own in values)
    return are_prices and bool(max(levels) > (1 + _LARGEST_USUAL_MOVE) * min(levels))


def symbol_by_content(table: SourceTable, free: list[int]) -> dict[str, int]:
    """A leading column of tickers. Later ones may as well be venues or sides."""
    is_ticker = 0 in free and all(map(_TICKER.fullmatch, table.examples(0)))
    return {"symbol": 0} if is_ticker and table.examples(0) else {}


def _has_date(text: str) -> bool:
    shape = match_clock(text)
    return bool(
        shape["date"] if shape else epoch_nanos(text) or not text.replace(".", "").isdigit()
    )


def _keep_time(table: SourceTable, epochs: int, clock: int) -> bool:
    """Whether the numbers show a clock's minutes in some zone. Serial numbers rise as epochs do."""
    pairs = ((epoch_nanos(row[epochs]), match_clock(row[clock])) for row in table.sample)
    agree = [
        (nanos // _MINUTE_NANOS - int(shape["minute"] or 0)) % 15 == 0
        for nanos, shape in pairs
        if nanos and shape
    ]
    return sum(agree) >= 0.9 * len(agree)


def _is_ordered(cells: list[str]) -> bool:
    steps = np.diff([epoch_nanos(text) or 0 for text in cells])
    return not len(steps) or max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9


def _numbers(table: SourceTable, place: int) -> Floats | None:
    cells = [row[place] for row in table.sample]
    try:
        values = np.array(cells, float)
    except ValueError:
        values = as_numbers(pl.Series(cells, dtype=pl.String)).to_numpy()
    return values if len(values) and np.isfinite(values).all() else None


def _prices(numbers: Mapping[int, Floats], usual_move: float) -> dict[int, Floats]:
    fitting = [(at, own) for at, own in numbers.items() if _is_price(own, usual_move)]
    return dict(fitting[:_MOST_PRICE_COLUMNS])


def _is_price(values: Floats, usual_move: float) -> bool:
    if values.min() <= 0 or len(values) < 2:
        return values.min() > 0
    steps = np.diff(values)
    is_counter = (steps > 0).all() and not (values % 1).any()
    return not is_counter and bool(np.quantile(np.abs(steps) / values[1:], 0.8) < usual_move)


def _are_level(*columns: Floats) -> bool:
    return bool(np.median(np.ptp(columns, axis=0) / columns[0]) < _SAME_LEVEL)


def _is_newest_first(table: SourceTable) -> bool:
    """By the stamps in which one number changes from a row to the next, whatever it counts."""
    votes = 0
    for place in range(len(table.names)):
        cells = table.examples(place)
        if most(cells, match_clock) or most(cells, epoch_nanos) or are_dates(cells):
            parts = [list(map(int, re.findall(r"\d{1,19}", text))) for text in cells]
            for before, after in pairwise(parts):
                steps = [new - old for old, new in zip(before, after, strict=False) if new != old]
                if len(steps) == 1:
                    votes += 1 if steps[0] > 0 else -1
    return votes < 0


def _bars(prices: Mapping[int, Floats]) -> dict[str, int]:
    """The high and the low bound the other two most tightly, and the open follows the last close,
    as a mean price does not. The rows run oldest first."""
    found = []
    for places in permutations(prices, 4):
        first, high, low, second = columns = [prices[place] for place in places]
        ends = (first, second)
        is_bounded = (high >= np.maximum(*ends)).all() and (low <= np.minimum(*ends)).all()
        if places[0] < places[3] and is_bounded and _may_be_bars(*columns):
            forward, backward = (np.abs(a[1:] - b[:-1]).sum() for a, b in (ends, ends[::-1]))
            if backward < forward / 2:
                places, forward = (places[3], places[1], places[2], places[0]), backward
            found.append(((high - low).sum(), forward, places))
    return dict(zip(BAR_PRICES, min(found)[2], strict=True)) if found else {}


def _may_be_bars(first: Floats, high: Floats, low: Floats, second: Floats) -> bool:
    """The levels of an order book bound one another too, but never cross. So do different assets,
    but they lie much further apart than they move."""
    if not (high > low).any() or not _are_level(first, high, low, second):
        return False
    crosses = abs(np.sign(first - second).mean()) < 1
    moves = max(np.abs(np.diff(own)).sum() for own in (first, second))
    nights = min(np.abs(a[1:] - b[:-1]).sum() for a, b in permutations((first, second)))
    are_close = (high - low).sum() < 10 * moves and nights < 2 * moves
    return len(first) < _ROWS_TO_CROSS or bool(crosses and are_close)


def _quotes(prices: Mapping[int, Floats]) -> dict[str, int]:
    """The ask lies above the bid, and a trade's price, if there is one, between or near them."""
    pairs = {
        (bid, ask): (prices[ask] > prices[bid]).mean()
        for bid, ask in permutations(prices, 2)
        if np.median(prices[ask] / prices[bid]) < 1 + _WIDEST_SPREAD
        if (prices[ask] >= prices[bid]).mean() > 0.95
    }
    if not pairs or max(pairs.values()) < 0.8:
        return {}
    # A mid price lies between them, and a book's further levels lie on both sides of them.
    levels = sorted({at for pair in pairs for at in pair}, key=lambda at: prices[at].sum())

    def fit(pair: tuple[int, int]) -> tuple[float, int, int]:
        lower, upper = map(levels.index, pair)
        return pairs[pair], -abs(lower + upper + 1 - len(levels)), lower - upper

    bid, ask = max(pairs, key=fit)
    others = [
        at
        for at in prices
        if at not in (bid, ask) and _are_level(prices[at], prices[bid]) and np.ptp(prices[at])
    ]
    return {"bid": bid, "ask": ask} | ({"price": others[0]} if len(others) == 1 else {})


def _amid_the_days_range(
    numbers: Mapping[int, Floats], prices: Mapping[int, Floats]
) -> dict[str, int]:
    """The one price that moves to and fro between two columns that do not, as a snapshot's last
    price does between the day's high and low. Those may be void before the open."""
    lively, found = _lively(prices), []
    for place, own in lively.items():
        rivals = {at: each for at, each in numbers.items() if at != place and _are_near(own, each)}
        is_capped = any((each >= own).mean() > 0.9 for each in rivals.values())
        is_floored = any((each <= own).mean() > 0.9 for each in rivals.values())
        if is_capped and is_floored and len(rivals) > 1 and not rivals.keys() & lively.keys():
            found.append(place)
    return {"price": found[0]} if len(found) == 1 else {}


def _are_near(one: Floats, other: Floats) -> bool:
    return bool(abs(np.median(other) - np.median(one)) < _SAME_LEVEL * np.median(one))


def _lively(prices: Mapping[int, Floats]) -> Mapping[int, Floats]:
    """Those that both rise and fall, if any often does. A day's low, a limit or yesterday's figure
    stays on one side of a price too, but is no quote."""
    steps = {at: np.diff(own) for at, own in prices.items()}
    turns = {at: min((own > 0).sum(), (own < 0).sum()) for at, own in steps.items()}
    if max(turns.values(), default=0) < _FEWEST_ROWS:
        return prices
    return {at: own for at, own in prices.items() if turns[at] > 1}
