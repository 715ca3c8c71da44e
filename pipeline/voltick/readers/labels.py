"""Columns without a known name that tell rows apart: assets, contracts or kinds of row."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import polars as pl

from voltick.inputs.cells import Question, as_text, most, shown
from voltick.inputs.dates import are_dates
from voltick.inputs.names import name_key
from voltick.inputs.numbers import as_numbers
from voltick.readers.currencies import is_currency
from voltick.readers.own_prices import has_own_prices, keep_a_distance
from voltick.readers.roles import renamed_columns
from voltick.readers.table import SourceTable
from voltick.readers.tabular import TabularSource
from voltick.readers.ticks import TickLayout, TickReader

_MOST_ROWS = 500_000
_MOST_COLUMNS = 6
_CODE = re.compile(r"\d{1,9}|(?=.*[^\W\d])[\w^.#/=:&!@ -]{1,40}")
_TICKER = re.compile(r"[A-Z^.][A-Z0-9 ./:=_!$-]{1,24}|([a-z]{2}\.?)?\d{4,6}(\.[A-Z]{1,4})?")
_CONTRACT = re.compile(
    r"(\w{1,4})[FGHJKMNQUVXZ]\d\d?|([A-Za-z]{1,2})\d\d?(0[1-9]|1[0-2])(\.[A-Z]+)?"
)
_DAY_IN_DIGITS = re.compile(r"\d\d(0[1-9]|1[0-2])[0-3]\d|[1-4]\d{4}")
"""As yymmdd, or as a spreadsheet's count."""
_ID = re.compile("(asset|instrument|security|sec|share|coin)?(id|no|nr)")
_PAIR = re.compile(r"[A-Z0-9]{2,6}[-/_][A-Z]{3,5}|[A-Z0-9]{2,8}USD[TC]?")
NO_ASSET = re.compile(
    r"b|s|a|bid|ask|offer|mid|buy|sell|last|trades?|quotes?|true|false|yes|no|na|nan|null|none|eq"
    r"|pre|post|rth|eth|[mhd]?\d{1,3} ?(s|m|h|d|mins?|minutes?)|[mhd]\d\d?",
    re.IGNORECASE,
)
_NO_ASSET_NAME = re.compile(
    r"exch|venue|market|source|vendor|provider|curr|side|type|freq|interval|period|session|status"
    r"|version|year|vol|count|trades|interest|^oi$|spread|flag|cond|price|close|settle|limit|价|價"
)
_ASSET_NAME = re.compile(
    r"code|codigo|código|symb|s[ií]mbolo|tick|name|nome|stock|ativo|activo|isin|secid|wkn|тикер"
    r"|product|pair|coin|代[码碼號]|コード|코드"
)


def label_places(source: TabularSource, taken: Iterable[int]) -> list[int]:
    """The columns not yet ``taken`` whose first rows hold words or codes.

    Parameters
    ----------
    source
        The table.
    taken
        The places of the columns that have a role.

    Returns
    -------
    list of int
    """
    table, taken = source.table, {*taken, *renamed_columns(source)}
    free = (place for place in range(len(table.names)) if place not in taken)
    return [
        at for at in free if table.examples(at) and all(map(_CODE.fullmatch, table.examples(at)))
    ]


def asset_places(source: TabularSource, taken: Iterable[int]) -> list[int]:
    """Those of ``label_places`` that may name assets, the likeliest first.

    Parameters
    ----------
    source
        The table.
    taken
        The places of the columns that have a role.

    Returns
    -------
    list of int
    """
    table, places = source.table, []
    for place in label_places(source, taken):
        cells, key = table.examples(place), table.keys[place]
        if is_no_asset(table, place):
            continue
        # Counts are no codes, which either repeat or have one length.
        is_code = 2 * len(set(cells)) <= len(cells) or len(set(map(len, cells))) == 1
        is_id = _is_named(key) or _ID.fullmatch(key)
        if not all(map(str.isdigit, cells)) or (is_code and (len(cells[0]) > 3 or is_id)):
            places.append(place)
    places.sort(key=lambda at: (not most(table.examples(at), _TICKER.fullmatch), at))
    return places[:_MOST_COLUMNS]


def is_no_asset(table: SourceTable, place: int) -> bool:
    """Whether a column's name or values show that it holds something else than assets.

    Parameters
    ----------
    table, place
        The table and the column.

    Returns
    -------
    bool
    """
    cells = table.examples(place)
    is_named = _NO_ASSET_NAME.search(table.keys[place]) and not most(cells, _PAIR.fullmatch)
    return bool(is_named) or most(cells, NO_ASSET.fullmatch) or are_dates(cells)


def assets_by_content(
    source: TabularSource, layout: TickLayout, has_symbol: bool
) -> dict[str, int]:
    """The column of symbols or of contracts, in a table of ticks or bars that names neither.

    Parameters
    ----------
    source
        The table, which is read once more if it has such a candidate.
    layout
        Its other columns.
    has_symbol
        Whether the user or the file's name gives a symbol, which one of a single value leaves be.

    Returns
    -------
    dict
        The role and its place, or nothing.
    """
    table = source.table
    if (
        not (places := asset_places(source, layout.roles.values()))
        and "contract" not in layout.roles
    ):
        return {}
    rows = scan(source, layout, places)
    if (
        "contract" in rows.schema
        and not source.options.symbol
        and _have_several_roots(rows["contract"])
    ):
        return {"symbol": layout.roles["contract"]}
    # Some vendors call a trade's price the close, and trades may share a stamp.
    is_regular = "close" in layout.roles or (
        layout.is_grid and (rows["time"].dt.second() == 0).all()
    )
    for place in places:
        label, is_named = str(place), _is_named(table.keys[place])
        values = rows[label].drop_nulls().unique().to_list()
        if len(values) < 2 or 2 * len(values) > rows.height:
            continue
        if rows["time"].dt.date().n_unique() == 1 and all(map(_DAY_IN_DIGITS.fullmatch, values)):
            continue
        if has_symbol and _are_contracts(values):
            return {} if "contract" in layout.roles else {"contract": place}
        is_in_turn = rows[label].rle_id().n_unique() == len(values)
        if (is_regular and tells_apart(rows, ["time"], label)) or has_own_prices(rows, label):
            return {"symbol": place}
        if is_named and keep_a_distance(rows, label):
            return {"symbol": place}
        if is_named and is_in_turn and not has_symbol and all(map(_TICKER.fullmatch, values)):
            return {"symbol": place}
    for place in () if has_symbol else places:
        values = rows[str(place)].unique().to_list()
        is_ticker = len(values) == 1 and _TICKER.fullmatch(value := values[0] or "")
        if (
            is_ticker
            and not is_currency(value)
            and (_is_named(table.keys[place]) or not value.isdigit())
        ):
            return {"symbol": place}
    return {}


def ask_which_rows(source: TabularSource, layout: TickLayout, cause: str) -> Question | None:
    """The question about the column that tells apart bars with one stamp, if one does.

    Parameters
    ----------
    source, layout
        The table and its columns.
    cause
        What is wrong with the bars.

    Returns
    -------
    Question or None
    """
    places = label_places(source, layout.roles.values())[: 2 * _MOST_COLUMNS]
    rows = scan(source, layout, places)
    keys = [name for name in ("symbol", "contract", "time") if name in rows.schema]
    for place in places:
        if tells_apart(rows, keys, str(place)):
            name = source.table.names[place] or str(place + 1)
            values = rows[str(place)].drop_nulls().unique().sort()
            cause += f", and the column {shown(name)} tells them apart"
            advice = "If it holds symbols or dates, map it with --column. Else keep one kind of row"
            choices = ({"where": {name: value}} for value in values[:8])
            return Question(cause, advice, *choices, is_choice=True)
    return None


def tells_apart(rows: pl.DataFrame, keys: list[str], label: str) -> bool:
    """Whether many rows share their keys, and hardly any their label as well.

    Parameters
    ----------
    rows
        The table.
    keys, label
        Names of its columns.

    Returns
    -------
    bool
    """
    shared = rows.height - rows.n_unique(keys)
    left = rows.height - rows.n_unique([*keys, label])
    is_few = 2 * rows[label].n_unique() <= rows.height
    return is_few and 100 * shared > rows.height and 10 * left < shared


def cells_of(source: TabularSource, places: Mapping[str, int], *, is_whole: bool) -> pl.DataFrame:
    """Some columns as the file has them, beyond the sample and without a trace in ``source``.

    Parameters
    ----------
    source
        The table.
    places
        The place of each wanted column, by the name to give it.
    is_whole
        Whether to read on after the first block.

    Returns
    -------
    polars.DataFrame
    """
    with source.again(is_preview=source.is_preview or not is_whole) as copy:
        frames = [pl.DataFrame(batch.cells) for batch in copy.table.batches(places)]
    return pl.concat(frames) if frames else pl.DataFrame(schema=dict.fromkeys(places, pl.String))


def numbers_of(
    source: TabularSource, places: Iterable[int], symbol: int | None = None
) -> pl.DataFrame:
    """Columns of the first block as numbers, since the first rows may be empty or fall in a crisis.

    Parameters
    ----------
    source
        The table.
    places
        Those of the wanted columns, which are named by them.
    symbol
        The place of the symbols. Only the rows of the most frequent one are given.

    Returns
    -------
    polars.DataFrame
    """
    wanted = {str(place): place for place in places}
    labels = {} if symbol is None else {"symbol": symbol}
    cells = cells_of(source, wanted | labels, is_whole=False)
    if labels:
        cells = cells.filter(pl.col("symbol") == pl.col("symbol").drop_nulls().mode().min())
    return pl.DataFrame([as_numbers(cells[name]).alias(name) for name in wanted])


def _are_contracts(values: list[str]) -> bool:
    """Whether they are one root with months of delivery, as ESH4 and ESM4, or RB2405."""
    shapes = [_CONTRACT.fullmatch(value) for value in values]
    return all(shapes) and len({shape[1] or shape[2] for shape in shapes if shape}) == 1


def _have_several_roots(contracts: pl.Series) -> bool:
    shapes = [_CONTRACT.fullmatch(name) for name in contracts.drop_nulls().unique()]
    return len({shape[1] or shape[2] for shape in shapes if shape}) > 1


def _is_named(key: str) -> bool:
    return bool(_ASSET_NAME.search(name_key(key)))


def scan(
    source: TabularSource, layout: TickLayout, places: list[int], *, is_whole: bool = True
) -> pl.DataFrame:
    """The file's stamps, prices and labels. A large one is thinned by stamp, so that rows
    which share one stay together.

    Parameters
    ----------
    source, layout
        The table and its columns.
    places
        Those of the labels, which are named by them.
    is_whole
        Whether to read on after the first block.

    Returns
    -------
    polars.DataFrame
        With ``time``, the price as ``level``, and any ``symbol`` and ``contract``.
    """
    labels = {str(place): place for place in places}
    role = next(role for role in ("price", "close", "bid") if role in layout.roles)
    level = (pl.col("bid") + pl.col("ask")) / 2 if role == "bid" else pl.col(role)
    keys = [name for name in ("symbol", "contract", "time") if name in layout.roles]
    keys += ["symbol"] if layout.symbol_parts and "symbol" not in keys else []
    schema = dict.fromkeys([*keys, *labels], pl.String) | {"time": pl.Datetime, "level": pl.Float64}
    rows, one_in = None, 1
    with source.again(is_preview=source.is_preview or not is_whole) as copy:
        for frame in TickReader(copy, replace(layout, roles={**layout.roles, **labels})).frames():
            texts = (as_text(frame[label]).str.strip_chars() for label in labels)
            frame = frame.select(*keys, *texts, level=level)
            rows = frame if rows is None else pl.concat([rows, frame])
            one_in *= 2 if rows.height > _MOST_ROWS else 1
            rows = rows.filter(pl.col("time").hash() % one_in == 0)
    return pl.DataFrame(schema=schema) if rows is None else rows
