"""The codes that a page shows, with what each means."""

import re
from collections.abc import Mapping

from voltick.report.labels import Row

PLACE = "<!-- glossary -->"

_TERMS = {
    "OLS": "Ordinary least squares: a regression of the measure on its last value. Noise pulls it "
    "down.",
    "IV": "Instrumental variables: older values stand in for the noisy last one. IV 4:10, or "
    "iv_4_10, uses those of 4 to 10 days before.",
    "TSLS": "Two-stage least squares, a simpler weighting of the same instruments.",
    "FF": "The forward-filter confidence set, which stays valid when the instrument is weak.",
    "AR": "Ahsan's confidence set from the Anderson-Rubin test. In AR(1) and AR-ARCH, the letters "
    "mean an autoregression.",
    "AR*": "The AR set made point-optimal, with p-values by simulation.",
    "SS": "Ahsan's split-sample set, whose instrument is fitted on the first part of the days.",
    "SS*": "The SS set made point-optimal, with p-values by simulation.",
    "QLIKE": "A loss for variances that judges relative errors, and punishes forecasts that are "
    "too low most.",
    "MSE": "Mean squared error.",
    "HAR": "A regression of the coming variance on its means over the last day, week and month.",
    "HARQ": "HAR that trusts the last day less when it was measured less exactly.",
    "HEAVY": "A recursion like GARCH, driven by the realized measure.",
    "GJR": "GARCH in which a fall raises variance more than a rise. Realized GJR adds the realized "
    "measure and the night's return.",
    "EWMA": "An exponentially weighted mean of past squared returns.",
    "First-stage F": "How well an instrument predicts the series that it stands in for. Higher is "
    "better, and under about 10 is weak.",
    "DRD": "In HAR-DRD, the volatilities D and the correlations R are forecast apart.",
    "RV": "Realized variance: the sum of a session's squared returns.",
    "ARCH": "A model in which a large shock makes the next one larger.",
    "GARCH": "A recursion that forecasts variance from its last forecast and the last squared "
    "return.",
    "GMM": "The generalized method of moments, a fit by instruments that allows for noise. Its J "
    "test rejects if the instruments disagree.",
    "ML": "Maximum likelihood. The naive fit ignores the noise, and shows the bias of doing so.",
    "MaxChow": "A test of constant variance: the largest evidence of a break on any one date.",
    "MeanChow": "A test of constant variance: the evidence of a break, averaged over the dates.",
    "Ljung-Box": "A test that a series is not correlated with its own past.",
    "Box-Pierce": "An older form of the Ljung-Box test.",
    "bp": "Basis points: hundredths of a percent of the price.",
    "SHA-256": "A checksum of a file's contents, which tells one version of it from another.",
}
_COVARIANCES = {
    "rcov_1m": "Realized covariance: the sum of the products of one-minute returns.",
    "rcov_5m": "Realized covariance: the sum of the products of five-minute returns.",
    "rcov_5m_ss": "Realized covariance of five-minute returns, averaged over five shifted grids.",
    "bpcov_5m": "Bipower covariance of five-minute returns, which resists jumps.",
    "thcov_5m": "Realized covariance of five-minute returns, without those that look like jumps.",
    "kernel_1t": "A realized kernel, on the instants by which every member has a new price.",
    "composite_1t": "Each pair's correlation by a realized kernel on its own ticks, times the two "
    "kernel volatilities.",
    "preavg_1t": "The covariance of tick returns that are first averaged, to remove noise.",
    "hy_1t": "Hayashi and Yoshida's sum of the products of all tick returns that overlap.",
}
_CALENDARS = {
    "XNYS": "the New York Stock Exchange",
    "CMES": "the Chicago Mercantile Exchange",
    "FX": "the currency market",
    "24/7": "a market that never closes",
}


def terms_in(page: str, catalogue: Mapping[str, Row]) -> tuple[dict[str, str], dict[str, str]]:
    """The methods that the page shows, and its measures, with what each means."""
    visible = re.sub(r"<style.*?</style>|<script.*?</script>|<[^>]*>", " ", page, flags=re.DOTALL)
    words = {*re.findall(r"\w+\*?", visible), *re.findall(r"\w+-\w+", visible)}
    if "first-stage f" in visible.lower():
        words.add("First-stage F")
    # An estimator's name, such as iv_4_10, shows its method.
    words |= {kind.upper() for kind in re.findall(r"\b(iv|tsls)_\d", visible)}
    measures = _COVARIANCES | {
        name: ". ".join(filter(None, (entry["label"], entry["description"])))
        for name, entry in sorted(catalogue.items())
        if "_" in name or name == "ext"
    }
    return (
        {code: text for code, text in _TERMS.items() if code in words},
        {name: text for name, text in measures.items() if name in words},
    )


def calendar_meaning(name: str, hours: str | None) -> str:
    """What a calendar's code stands for. ``hours`` are those of the asset's last session."""
    market = _CALENDARS.get(name, "the market with this code")
    last = f" The last session ran from {hours}." if hours else ""
    return f"The calendar of {market}, which gives the trading days and hours.{last}"
