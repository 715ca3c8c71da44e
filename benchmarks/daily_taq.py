"""A simulated day, rewritten from the WRDS layout into the wider one of NYSE's Daily TAQ."""

from pathlib import Path

import polars as pl
from isal import igzip

_TIME = pl.col("TIME_M").str.replace_all("[:.]", "").str.pad_start(15, "0")
_SEQUENCE = pl.int_range(pl.len()) * 37
_START = {"Time": _TIME, "Exchange": pl.col("EX"), "Symbol": pl.col("SYM_ROOT")}
_EMPTY = pl.lit(None, pl.String)
_TRADES = _START | {
    "Sale Condition": pl.col("TR_SCOND"),
    "Trade Volume": pl.col("SIZE"),
    "Trade Price": pl.col("PRICE"),
    "Trade Stop Stock Indicator": pl.lit("N"),
    "Trade Correction Indicator": pl.col("TR_CORR"),
    "Sequence Number": _SEQUENCE,
    "Trade Id": _SEQUENCE + 10**13,
    "Source of Trade": pl.lit("C"),
    "Trade Reporting Facility": _EMPTY,
    "Participant Timestamp": _TIME,
    "Trade Reporting Facility TRF Timestamp": _EMPTY,
    "Trade Through Exempt Indicator": pl.lit("0"),
}
_QUOTES = _START | {
    "Bid_Price": pl.col("BID"),
    "Bid_Size": pl.col("BIDSIZ"),
    "Offer_Price": pl.col("ASK"),
    "Offer_Size": pl.col("ASKSIZ"),
    "Quote_Condition": pl.col("QU_COND"),
    "Sequence_Number": _SEQUENCE,
    "National_BBO_Ind": pl.lit("2"),
    "FINRA_BBO_Indicator": _EMPTY,
    "FINRA_ADF_MPID_Indicator": _EMPTY,
    "Quote_Cancel_Correction": pl.col("QU_CANCEL"),
    "Source_Of_Quote": pl.lit("N"),
    "Retail_Interest_Indicator": _EMPTY,
    "Short_Sale_Restriction_Indicator": pl.lit("0"),
    "LULD_BBO_Indicator": _EMPTY,
    "SIP_Generated_Message_Identifier": _EMPTY,
    "National_BBO_LULD_Indicator": _EMPTY,
    "Participant_Timestamp": _TIME,
    "FINRA_ADF_Timestamp": _EMPTY,
    "FINRA_ADF_Market_Participant_Quote_Indicator": _EMPTY,
    "Security_Status_Indicator": _EMPTY,
}
_FILES = {"trades": ("EQY_US_ALL_TRADE", _TRADES), "quotes": ("SPLITS_US_ALL_BBO_S", _QUOTES)}


def write_daily_taq(source: Path, target: Path, symbol: str | None = None) -> None:
    for kind, (name, columns) in _FILES.items():
        rows = pl.scan_csv(source / f"{kind}.csv", infer_schema=False)
        rows = rows.filter(SYM_ROOT=symbol) if symbol else rows
        day, count = rows.select(pl.first("DATE"), pl.len()).collect().row(0)
        with igzip.open(target / f"{name}_{day}.gz", "wb", 1) as file:
            file.write("|".join(columns).encode() + b"\n")
            for batch in rows.collect_batches():
                lines = batch.select(**columns).write_csv(separator="|", include_header=False)
                file.write(lines.encode())
            file.write(f"END|{day}|{count}\n".encode())
