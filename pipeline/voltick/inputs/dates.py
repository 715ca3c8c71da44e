"""Dates in any usual spelling, as days since 1970."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.inputs.cells import Question, as_text, shown
from voltick.inputs.languages import MONTH_NUMBERS

UNREADABLE = -(10**6)
DAY_NS = 86_400 * 10**9
EPOCH = date(1970, 1, 1)
FIRST_DAY, LAST_DAY = (date(1700, 1, 1) - EPOCH).days, (date(2199, 12, 31) - EPOCH).days

_CLOCK_TAIL = re.compile(r"(,? +|[T_:D])\d\d?:\d\d.*$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +", re.IGNORECASE)
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)[.日일]?|(\d\d)(\d\d)(?:\.0)?)"
)
_MONTH_ALONE = re.compile(r"(\d{4})(?:[-/mM](\d\d)|[- ]?[qQ]([1-4]))")
_MONTH_IN_DIGITS = re.compile(r"(1[7-9]\d\d|20\d\d)(0[1-9]|1[0-2])(?:\.0)?")
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/.]|(?=\d{4}$)(?<=\d\d))(\d\d?)\2(\d{4}|\d\d)")
"""Their order is not plain to see. Six digits count as three numbers."""
_IN_TAIWAN = re.compile(r"^(1[0-4]\d|[6-9]\d)(?=/\d\d/\d\d$)")
_IN_THAILAND = re.compile(r"(?<=\d/)(25\d\d)$")
_THAI_YEAR_FIRST = re.compile(r"^25[3-9]\d(?=[-/]?[01]\d[-/]?[0-3]\d$)")
_LONG_YEAR = re.compile(r"(1[0-3]\d|[6-9]\d)(0[1-9]|1[0-2])([0-3]\d)")
_ERAS = {"metastock": 1900, "taiwan": 1911}
_ORDERS = ("dmy", "mdy", "ymd")
_FEWEST_DAYS, _MONTHS_A_YEAR = 2, 12
_DAY_THEN_NAME = re.compile(r"(\d\d?)[-/. ]*([^\W\d]{3,10})[-/., ]*(\d{4}|\d\d)")
_NAME_THEN_DAY = re.compile(r"([^\W\d]{3,9})[-/. ]*(\d\d?)[-/, ]+(\d{4})")
_SERIAL = re.compile(r"([0-7]?\d{4})(?:\.0*)?")
SERIAL_ORIGINS = {"excel": -25_569, "sas": -3653}
_EPOCH_DIGITS = re.compile(r"(\d{9,19})(\.0*)?")


def days_since_1970(year: int, month: int, day: int) -> int:
    try:
        number = (date(year, month, day) - EPOCH).days
    except ValueError:
        return UNREADABLE
    return number if FIRST_DAY <= number <= LAST_DAY else UNREADABLE


def epoch_in_nanos(count: int) -> int:
    """Its size tells whether it counts seconds, milliseconds, microseconds or nanoseconds."""
    return count * 1000 ** sum(count < bound for bound in (10**11, 10**14, 10**17))


def _past_year(two_digits: int) -> int:
    """The latest such year that has begun: CRSP's 62 is 1962."""
    return 2000 + two_digits - (100 if 2000 + two_digits > date.today().year else 0)


def _days_in_name(name: str) -> set[int]:
    spelled = re.findall(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)", name)
    days = {days_since_1970(*map(int, parts)) for parts in spelled} - {UNREADABLE}
    year_last = r"(?<!\d)(\d\d)[-_.]?(\d\d|[A-Za-z]{3})[-_.]?((?:19|20)\d\d)(?!\d)"
    for first, second, year in () if days else re.findall(year_last, name):
        one = int(first)
        other = int(second) if second.isdigit() else MONTH_NUMBERS.get(second.lower(), 0)
        orders = [(other, one), (one, other)] if second.isdigit() else [(other, one)]
        readings = {days_since_1970(int(year), *order) for order in orders} - {UNREADABLE}
        days |= readings if len(readings) == 1 else set()
    return days


def date_in_name(name: str) -> date | None:
    """The one date that a file's name spells, year first or in an order that leaves no doubt."""
    days = _days_in_name(name)
    return date.fromordinal(EPOCH.toordinal() + days.pop()) if len(days) == 1 else None


class DateReader:
    """Remembers the order in which a source puts day, month and year."""

    def __init__(
        self, pattern: str | None = None, *, is_intraday: bool = False, file_name: str = ""
    ) -> None:
        """Dates that need a ``pattern`` raise a ``Question``, unless the file's name has one."""
        self._is_intraday, self._named_days = is_intraday, list(_days_in_name(file_name))
        self._pattern = pattern and re.sub(r"[ T_:,]*%[HIT].*", "", pattern)
        self._has_short_years = self._is_of_taiwan = False
        self._order: str | None = None

    def read(self, column: pl.Series) -> NDArray[np.int64]:
        """The date as written, whatever time or zone follows it."""
        if column.dtype == pl.Date:
            days = column.to_physical().fill_null(UNREADABLE).to_numpy().astype(np.int64)
            days[(days < FIRST_DAY) | (days > LAST_DAY)] = UNREADABLE
            return days
        if column.dtype == pl.Datetime:
            is_sound = column.dt.year().is_between(1700, 2199).fill_null(False)
            return self.read(column.set(~is_sound, None).dt.date())
        runs = column.rle().struct.unnest()
        texts = as_text(runs["value"]).fill_null("")
        known = texts.unique(maintain_order=True)
        numbers = texts.replace_strict(
            known, self.read_texts(known.to_list()), return_dtype=pl.Int64
        )
        return np.repeat(numbers.to_numpy(), runs["len"].to_numpy())

    def read_texts(self, texts: Sequence[str]) -> list[int]:
        texts = [text.strip() for text in texts]
        texts = [_CLOCK_TAIL.sub("", text) if ":" in text else text for text in texts]
        if self._pattern in _ERAS or (not self._pattern and _have_long_years(texts)):
            self._pattern = self._pattern or _era_of(texts)
            return _in_era(texts, self._pattern)
        texts = self._in_our_era(texts)
        # The usual spelling fits no other shape, so the search for those passes over it.
        others = [text for text in texts if _year_first(text) is None]
        serials = [text for text in others if _SERIAL.fullmatch(text)]
        if 2 * len(serials) > len(texts) and self._pattern not in SERIAL_ORIGINS:
            cause = f"the date {shown(serials[0])} is a count of days from an unknown origin"
            advice = "Say whose count it is: excel (from 1900) or sas (from 1960, as in Stata)"
            origins = ({"date_format": origin} for origin in SERIAL_ORIGINS)
            raise Question(cause, advice, *origins, example=serials[0], is_choice=True)
        if self._pattern in SERIAL_ORIGINS:
            origin = SERIAL_ORIGINS[self._pattern]
            return [
                origin + int(match[1]) if (match := _SERIAL.fullmatch(text)) else self._iso(text)
                for text in texts
            ]
        if self._pattern:
            return [self._by_pattern(text) for text in texts]
        # Days written as yymmdd pass for months only until the 13th.
        if not self._is_intraday and all(map(_MONTH_IN_DIGITS.fullmatch, filter(None, texts))):
            others = texts = [text and f"{text[:4]}-{text[4:6]}" for text in texts]
        matches = [match for text in others if (match := _THREE_NUMBERS.fullmatch(text))]
        # A few dates with short years among others are damaged ones.
        if any(len(match[4]) == 4 for match in matches) or 2 * len(matches) > len(texts):
            self._learn_order(matches)
        # One such date among full ones has lost its day.
        is_monthly = 2 * sum(bool(_MONTH_ALONE.fullmatch(text)) for text in others) > len(texts)
        return [self._by_shape(text, allows_months=is_monthly) for text in texts]

    def _in_our_era(self, texts: list[str]) -> list[str]:
        """Taiwan counts its years from 1912, as those of three digits show, and Thailand from
        543 BC."""
        if not self._pattern and texts and _THAI_YEAR_FIRST.match(texts[0]):
            return [_THAI_YEAR_FIRST.sub(lambda year: str(int(year[0]) - 543), t) for t in texts]
        if self._pattern or not any("/" in text for text in texts[:1] + texts[-1:]):
            return texts
        years = [int(match[1]) for match in map(_IN_TAIWAN.match, texts) if match]
        self._is_of_taiwan |= 2 * len(years) > len(texts) and max(years) >= 100
        shape, change = (_IN_TAIWAN, 1911) if self._is_of_taiwan else (_IN_THAILAND, -543)
        return [shape.sub(lambda year: str(int(year[1]) + change), text) for text in texts]

    def _by_pattern(self, text: str) -> int:
        try:
            parsed = datetime.strptime(text, self._pattern or "")
        except (ValueError, re.error):
            return self._iso(text)
        year = _past_year(parsed.year % 100) if "%y" in (self._pattern or "") else parsed.year
        return days_since_1970(year, parsed.month, parsed.day)

    def _iso(self, text: str) -> int:
        """One setting may serve a folder in which other files spell the year first."""
        return self._by_shape(text) if _YEAR_FIRST.fullmatch(text) else UNREADABLE

    def _learn_order(self, matches: list[re.Match[str]]) -> None:
        """It is the only one that gives dates, or the only one that gives days in a row."""
        self._has_short_years |= 5 * sum(len(match[4]) == 2 for match in matches) > len(matches)
        matches = list(filter(self._takes, matches))
        orders = _ORDERS if self._has_short_years else _ORDERS[:2]
        days = {order: np.array([_in_order(each, order) for each in matches]) for order in orders}
        is_date = np.array([own != UNREADABLE for own in days.values()])
        fits = (is_date == is_date.any(axis=0)).all(axis=1)
        fitting = {order: days[order] for order, fit in zip(orders, fits, strict=True) if fit}
        if not fitting:
            one, other = (matches[(is_date[at] & ~is_date[1 - at]).argmax()] for at in (0, 1))
            cause = f"dates put both the day first ({one[0]}) and the month ({other[0]})"
            raise _order_in_doubt(cause, one, orders)
        first, *others = fitting.values()
        if self._order or (others and all((first == own).all() for own in others)):
            return
        is_european = matches[0][2] == "." and not self._has_short_years
        self._order = self._densest(fitting) if others and not is_european else next(iter(fitting))
        if self._order is None:
            unclear = matches[np.any([first != own for own in others], axis=0).argmax()]
            doubt = "could have the day or the month first"
            if self._has_short_years:
                doubt = "does not show which number is the year"
            raise _order_in_doubt(f"the date {shown(unclear[0])} {doubt}", unclear, list(fitting))

    def _takes(self, match: re.Match[str]) -> bool:
        return self._has_short_years or len(match[4]) == 4

    def _densest(self, days: dict[str, NDArray[np.int64]]) -> str | None:
        """Nobody keeps ticks of one day a month, but a year's table may have a row for each."""
        distinct = {order: np.unique(own[own != UNREADABLE]) for order, own in days.items()}
        spans = sorted((np.ptp(own), order) for order, own in distinct.items())
        (least, order), (second, _) = spans[:2]
        named = [each for each, own in distinct.items() if np.isin(own, self._named_days).any()]
        if len(named) == 1:
            return named[0]
        fewest = _FEWEST_DAYS if self._is_intraday else _MONTHS_A_YEAR + 1
        return order if len(distinct[order]) >= fewest and 2 * least < second else None

    def _by_shape(self, text: str, *, allows_months: bool = False) -> int:
        if (number := _year_first(text)) is not None:
            return number
        if match := _THREE_NUMBERS.fullmatch(text):
            return _in_order(match, self._order or "mdy") if self._takes(match) else UNREADABLE
        if allows_months and (match := _MONTH_ALONE.fullmatch(text)):
            return days_since_1970(int(match[1]), int(match[2] or 3 * int(match[3]) - 2), 1)
        text = _WEEKDAY.sub("", text)
        if match := _DAY_THEN_NAME.fullmatch(text):
            day, month, year = match.groups()
        elif match := _NAME_THEN_DAY.fullmatch(text):
            month, day, year = match.groups()
        elif match := _EPOCH_DIGITS.fullmatch(text):
            days = epoch_in_nanos(int(match[1])) // DAY_NS
            return days if days <= LAST_DAY else UNREADABLE
        else:
            return UNREADABLE
        full_year = int(year) if len(year) == 4 else _past_year(int(year))
        names = (month.lower()[:length] for length in (None, 4, 3))
        number = next(filter(None, map(MONTH_NUMBERS.get, names)), 0)
        return days_since_1970(full_year, number, int(day))


def _have_long_years(texts: Sequence[str]) -> bool:
    """Whether they are written as 1210317 is, with the years since some origin."""
    if not texts or not _LONG_YEAR.fullmatch(texts[len(texts) // 2]):
        return False
    fitting = [text for text in texts if _LONG_YEAR.fullmatch(text)]
    return len(fitting) > 0.9 * len(texts) and len(set(fitting)) > 2 and 7 in map(len, fitting)


def _in_era(texts: Sequence[str], era: str) -> list[int]:
    return [
        days_since_1970(_ERAS[era] + int(match[1]), int(match[2]), int(match[3]))
        if match
        else UNREADABLE
        for match in map(_LONG_YEAR.fullmatch, texts)
    ]


def _era_of(texts: Sequence[str]) -> str:
    """The one that puts clearly fewer of the dates on a weekend or in the future."""
    odd = {}
    for era in _ERAS:
        days = np.array(_in_era(texts, era), "M8[D]")
        odd[era] = (~np.is_busday(days) | (days > np.datetime64(date.today()))).sum()
    if max(odd.values()) > 2 * min(odd.values()) + 2:
        return min(odd, key=odd.__getitem__)
    cause = f"the date {shown(texts[-1])} counts its years from an unknown origin"
    advice = "Say whose count it is: metastock (from 1900) or taiwan (from 1911)"
    eras = ({"date_format": era} for era in _ERAS)
    raise Question(cause, advice, *eras, example=texts[-1], is_choice=True)


@lru_cache(maxsize=1 << 15)
def _year_first(text: str) -> int | None:
    """None for any other spelling. Remembered, since one market's tables share their dates."""
    if not (match := _YEAR_FIRST.fullmatch(text)):
        return None
    return days_since_1970(int(match[1]), int(match[2] or match[4]), int(match[3] or match[5]))


def _in_order(match: re.Match[str], order: str) -> int:
    parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
    year = int(parts["y"]) if len(parts["y"]) == 4 else _past_year(int(parts["y"]))
    if len(parts["y"]) == 1:
        return UNREADABLE
    return days_since_1970(year, int(parts["m"]), int(parts["d"]))


def _order_in_doubt(cause: str, example: re.Match[str], orders: Sequence[str]) -> Question:
    codes = {"d": "%d", "m": "%m", "y": "%Y" if len(example[4]) == 4 else "%y"}
    patterns = {order: example[2].join(map(codes.__getitem__, order)) for order in _ORDERS}
    advice = f"Say which it is ({patterns['dmy']} is day first, {patterns['mdy']} month first)"
    choices = ({"date_format": patterns[order]} for order in orders)
    return Question(cause, advice, *choices, example=example[0], is_choice=True)


def are_months(texts: Sequence[str]) -> bool:
    """Whether there are several, and all name a month or a quarter, as 1980-01 and 198001 do."""
    shapes = (_MONTH_ALONE, _MONTH_IN_DIGITS)
    return len(set(texts)) > 2 and any(all(map(shape.fullmatch, texts)) for shape in shapes)


def are_dates(texts: Sequence[str], *, may_be_epochs: bool = False) -> bool:
    """Whether all are, in whatever order. Any count could pass for one since some origin."""
    if _have_long_years(texts):
        return True
    counts = filter(str.isdigit, (re.sub(r"\.0*$", "", text) for text in texts))
    if not texts or any(len(text) < 8 or (len(text) > 8 and not may_be_epochs) for text in counts):
        return False
    try:
        return UNREADABLE not in DateReader().read_texts(texts)
    except Question:
        return True
