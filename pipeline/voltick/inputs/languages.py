"""Columns and months as other languages name them.

Short Latin words such as ``data``, ``min`` or ``alto`` are left out, since they are also English
words or tickers. Their columns are told by their content.
"""

_COLUMNS = {
    "date": "datum fecha tarih tanggal ngày дата 日期 交易日期 交易日 成交日期 "
    "日付 年月日 날짜 일자",
    "time": "uhrzeit horário время 时间 時間 日期时间 交易时间 成交时间 成交時間 "
    "時刻 日時 시간 체결시간 일시",
    "symbol": "тикер 代码 证券代码 股票代码 合约代码 證券代號 商品代號 股票代號 "
    "銘柄コード 종목코드",
    "open": "abertura apertura eröffnung eröffn eröffnungskurs erster ouverture açılış otwarcie "
    "pembukaan откр открытие 开盘 开盘价 開盤 開盤價 始値 시가",
    "high": "máxima máximo maxima maximo massimo hoch höchstkurs plushaut yüksek najwyzszy "
    "tertinggi макс максимум 最高 最高价 最高價 高値 고가",
    "low": "mínima mínimo minima minimo tief tiefstkurs plusbas düşük najnizszy terendah мин "
    "минимум 最低 最低价 最低價 安値 저가",
    "close": "fechamento cierre schluss schlusskurs clôture chiusura kapanış zamkniecie закрытие "
    "收盘 收盘价 收盤 收盤價 終値 종가",
    "last": "último ultimo zuletzt letzter dernier şimdi terakhir 最新 最新价 现价 現在値 현재가",
    "price": "preço preco precio preis prezzo fiyat цена 价格 成交价 成交價 成交價格 価格 "
    "約定値 約定値段 체결가",
    "adjclose": "調整後終値 終値調整値 終値調整 수정종가",
    "volume": "volumes volumen quantidade stücke hacim wolumen объём объем "
    "成交量 成交數量bs 成交數量bors 交易量 出来高 거래량",
    "bid": "geldkurs 买一价",
    "ask": "briefkurs 卖一价",
    "year": "jahr año année год 年",
    "month": "monat месяц 月",
    "day": "день 日",
}
COLUMN_WORDS = {
    word.casefold(): english for english, words in _COLUMNS.items() for word in words.split()
}
"""The English key of a foreign one."""

_MONTHS = (
    "january ene gen janv oca янв",
    "february fev fév févr şub фев",
    "march mär mrz mars мар",
    "april abr avr nis апр",
    "may mai mag mei мая май",
    "june giu juin juni haz июн",
    "july lug juil juli tem июл",
    "august ago août agu ağu авг",
    "september set eyl сен",
    "october out okt ott eki окт",
    "november kas ноя",
    "december dic dez déc des ara дек",
)
MONTH_NUMBERS = {
    name: number
    for number, (english, *others) in enumerate(map(str.split, _MONTHS), 1)
    for name in (english, english[:3], english[:4], *others)
}
