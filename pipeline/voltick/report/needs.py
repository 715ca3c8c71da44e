"""What a short history still lacks, section by section, and the commands that bring it."""

import shlex
from dataclasses import dataclass

from voltick.forecast.accuracy import FEWEST_DAYS
from voltick.inference.components.result import FEWEST_VALUES
from voltick.inference.persistence.estimators import values_needed
from voltick.inference.robust.sample import FEWEST_ROWS
from voltick.report.columns import Columns, TextTable, tabulate, value, word
from voltick.report.results import AssetResults
from voltick.settings.estimators import Estimator

_COLUMNS: Columns = {
    "Section": word("section"),
    "Trading days with": word("what"),
    "Needs": value("needs", 0),
    "Has": value("has", 0),
}


@dataclass(frozen=True)
class Needs:
    table: TextTable
    advice: list[str]


def needs_of(asset: AssetResults) -> Needs:
    settings, days = asset.settings, asset.summary["n_days"] or 0
    measured = days if asset.summary["measure"] else 0
    used = asset.daily.filter("is_used")
    returns = used["ret_cc"].count() if "ret_cc" in used else 0
    of_measure = {
        "Persistence": values_needed(Estimator.parse(settings.estimation.estimator)),
        "Slow and fast": FEWEST_VALUES,
        "Accuracy": FEWEST_DAYS,
        "Forecasts": settings.forecasts.min_days,
    }
    of_returns = {
        "Instruments": FEWEST_ROWS + settings.ranking.lags[0] + 1,
        "Close to close": settings.forecasts.min_days,
    }
    rows = [
        {"section": section, "what": what, "needs": needs, "has": has}
        for sections, what, has in (
            (of_measure, "a realized measure", measured),
            (of_returns, "a close-to-close return", returns),
        )
        for section, needs in sections.items()
        if has < needs
    ]
    named, advice = f"--as-symbol {shlex.quote(asset.symbol)}", []
    if any(row["needs"] > days for row in rows) or not measured:
        advice.append(
            f"To add days, run `voltick run FILES` with more of its files. Add `{named}` if they "
            "do not name the asset."
        )
    if rows and not returns and days > 1:
        advice.append(f"To add its daily closing prices, run `voltick run PRICES.csv {named}`.")
    return Needs(tabulate(rows, _COLUMNS, text=["Trading days with"]), advice)
