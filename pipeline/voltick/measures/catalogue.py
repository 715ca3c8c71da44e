"""Every measure by name. To add one, write its function and list its family here."""

from voltick.measures.family import SUBSAMPLED_MINUTES, TICK_STEPS, WHOLE_DAY, Family
from voltick.measures.info import MeasureInfo

_CLOCK = ("1s", "5s", "30s", "1m", "5m", "10m")
_TICK = tuple(TICK_STEPS)
_BOTH = _CLOCK + _TICK
_ALL = _BOTH + tuple(SUBSAMPLED_MINUTES)
_MINUTES = ("1m", "5m")
_EVERY_TICK = ("1t",)
_DAY = (WHOLE_DAY,)
_SUMMARIES = ("mean", "min", "max", "q1", "q2", "q3")
_NO_MOVE = "the sampled price never moves"
_NO_BIPOWER = "bipower variation is zero"

# Laid out by hand, so that it reads as a table.
# fmt: off
_TABLE_11 = (
    Family("rv", _ALL, "variance", "log", "Realized variance", "expressions.rv", paper_class="RV"),
    Family("rv_br", _BOTH, "variance", "log", "Realized variance at Bandi and Russell's step",
           "noise.optimally_sampled_variance", 10, also_needs="15m", paper_class="RVbr"),
    Family("msrv", _BOTH, "variance", "log", "Multi-scale realized variance",
           "scales.multi_scale_variance", 10, paper_class="MSRV"),
    Family("rk_cubic", _TICK, "variance", "log", "Flat-top cubic realized kernel",
           "kernels.rk_cubic", 10, paper_class="RKcub"),
    Family("rk_bartlett", _TICK, "variance", "log", "Flat-top Bartlett realized kernel",
           "kernels.rk_bartlett", 10, paper_class="RKbart"),
    Family("rk_th2", _TICK, "variance", "log", "Flat-top Tukey-Hanning(2) realized kernel",
           "kernels.rk_th2", 10, paper_class="RKth2"),
    Family("rk_parzen", _TICK, "variance", "log", "Parzen realized kernel",
           "kernels.rk_parzen", 10, "fewer than 10 returns once the end prices are averaged",
           paper_class="RKnfp"),
    Family("rrv", ("1m", "5m", "10m"), "variance", "log", "Realized range-based variance",
           "ranges.realized_range", needs_ticks=True, paper_class="RRV"),
    Family("bv", _ALL, "variance", "log", "Bipower variation",
           "expressions.bv", 2, paper_class="BV"),
    Family("medrv", _CLOCK, "variance", "log", "Median realized variance",
           "expressions.medrv", 3, paper_class="MedRV"),
    Family("minrv", _CLOCK, "variance", "log", "Minimum realized variance",
           "expressions.minrv", 2, paper_class="MinRV"),
    Family("rsv_neg", _ALL, "variance", "log", "Realized semivariance of negative returns",
           "expressions.rsv_neg", paper_class="RSVN"),
    Family("rsv_pos", _ALL, "variance", "log", "Realized semivariance of positive returns",
           "expressions.rsv_pos", paper_class="RSVP"),
    Family("jv", _BOTH, "variance_difference", "none", "Jump variation, rv less bv",
           "expressions.jv", 2, paper_class="JV"),
    Family("sjv", _BOTH, "variance_difference", "none",
           "Signed jump variation, rsv_pos less rsv_neg",
           "expressions.sjv", paper_class="SJV"),
    Family("ljv", _BOTH, "log", "none", "Log of squared jump variation",
           "jumps.log_jump_variation", 2, "jump variation is zero", paper_class="LJV"),
    Family("lsjv", _BOTH, "log", "none", "Log of squared signed jump variation",
           "jumps.log_signed_jump_variation", 1, "signed jump variation is zero",
           paper_class="LSJV"),
    Family("pcf", ("1", "2", "3"), "score", "none",
           "Principal component of the logs of instruments 1 to 109", paper_class="PCF"),
    Family("imv_call", _SUMMARIES, "annual_volatility", "none", "Implied volatility of calls",
           paper_class="ImV-C"),
    Family("imv_put", _SUMMARIES, "annual_volatility", "none", "Implied volatility of puts",
           paper_class="ImV-P"),
    Family("imv_all", _SUMMARIES, "annual_volatility", "none",
           "Implied volatility of calls and puts", paper_class="ImV-A"),
    Family("log_sq_ret", _DAY, "log", "none",
           "Log of the squared demeaned daily return, plus 1.2703628", paper_class="1-day"),
)

_FURTHER = (
    Family("rv", ("15m", "30m", "1h", "4h"), "variance", "log", "Realized variance",
           "expressions.rv"),
    Family("rv_sparse", ("1s",), "variance", "log", "Mean realized variance of 20-minute grids",
           "noise.sparse_variance", needs_ticks=True),
    Family("tsrv", _EVERY_TICK, "variance", "log", "Two-scale realized variance",
           "scales.two_scale_variance", 10),
    Family("rv_preavg", _EVERY_TICK, "variance", "log", "Pre-averaged realized variance",
           "preaveraging.preaveraged_variance", 10),
    Family("rv_threshold", _MINUTES, "variance", "log", "Threshold (truncated) realized variance",
           "jumps.threshold_variance", 10, _NO_BIPOWER, misled_by_zeros=True),
    Family("cont", _MINUTES, "variance", "log", "Realized variance less a significant jump",
           "expressions.cont", 10, _NO_BIPOWER, misled_by_zeros=True),
    Family("jump", _MINUTES, "variance_difference", "none",
           "Jump part of realized variance, 0 unless the test rejects",
           "expressions.jump", 10, _NO_BIPOWER, misled_by_zeros=True),
    Family("bns_z", _MINUTES, "statistic", "none", "Ratio statistic of the daily jump test",
           "expressions.bns_z", 10, _NO_BIPOWER, misled_by_zeros=True),
    Family("bns_p", _MINUTES, "probability", "none", "One-sided p-value of the daily jump test",
           "expressions.bns_p", 10, _NO_BIPOWER, misled_by_zeros=True),
    Family("rq", (*_MINUTES, "15m"), "quarticity", "log", "Realized quarticity", "expressions.rq"),
    Family("tpq", _MINUTES, "quarticity", "log", "Tripower quarticity", "expressions.tpq", 3),
    Family("medrq", _MINUTES, "quarticity", "log", "Median realized quarticity",
           "expressions.medrq", 3),
    Family("rskew", _MINUTES, "statistic", "none", "Realized skewness",
           "expressions.rskew", 3, _NO_MOVE),
    Family("rkurt", _MINUTES, "statistic", "none", "Realized kurtosis",
           "expressions.rkurt", 3, _NO_MOVE),
    Family("rv_se", ("5m",), "standard_error", "log", "Standard error of realized variance",
           "expressions.rv_se", 10, _NO_MOVE),
    Family("rk_parzen_se", _EVERY_TICK, "standard_error", "log",
           "Standard error of the Parzen realized kernel",
           "preaveraging.parzen_error", 12, _NO_MOVE),
    Family("rk_parzen_bandwidth", _EVERY_TICK, "count", "none", "Lags in the Parzen kernel",
           "kernels.rk_parzen_bandwidth", 12),
    Family("rk_cubic_bandwidth", _EVERY_TICK, "count", "none", "Lags in the cubic kernel",
           "kernels.rk_cubic_bandwidth", 10),
    Family("rk_bartlett_bandwidth", _EVERY_TICK, "count", "none", "Lags in the Bartlett kernel",
           "kernels.rk_bartlett_bandwidth", 10),
    Family("rk_th2_bandwidth", _EVERY_TICK, "count", "none", "Lags in the Tukey-Hanning(2) kernel",
           "kernels.rk_th2_bandwidth", 10),
    Family("noise_var", _EVERY_TICK, "noise_variance", "log", "Noise variance as rv / 2n",
           "noise.noise_variance"),
    Family("noise_var_ac", _EVERY_TICK, "noise_variance", "none",
           "Noise variance by the first autocovariance, possibly negative",
           "noise.noise_variance_by_autocovariance", 2),
    Family("noise_var_dense", _EVERY_TICK, "noise_variance", "log",
           "The deliberately high noise variance that sets bandwidths",
           "noise.dense_noise_variance"),
    Family("n_trades", _DAY, "count", "none", "Number of clean prices", "whole_day.price_count"),
    Family("open", _DAY, "price", "none", "First clean price", "whole_day.first_price"),
    Family("close", _DAY, "price", "none", "Last clean price", "whole_day.last_price"),
    Family("ret_oc", _DAY, "log_return", "none", "Log return from open to close",
           "whole_day.open_to_close"),
    Family("span", _DAY, "seconds", "none", "Time from first to last price, without breaks",
           "whole_day.span"),
    Family("max_gap", _DAY, "seconds", "none", "Longest time in the session without a price",
           "whole_day.longest_gap"),
    Family("ret_cc", _DAY, "log_return", "none",
           "Log return from the previous session's close to this close, adjusted for splits"),
    Family("ret_co", _DAY, "log_return", "none",
           "Log return from the previous session's close to this open, adjusted for splits"),
    Family("adj_close", _DAY, "price", "none", "Imported close, as adjusted by its vendor"),
)

_MANY_EMPTY = "over 2% of the minutes have no price, or the price never moves"
_NO_MAXIMUM = "the likelihood has no maximum inside its range, or the price never moves"
# A user's column with one of these names is not taken for the measure: see CLAIMED_NAMES.
_UNCLAIMED = (
    Family("qmle", ("1t", "5t"), "variance", "log", "Quasi-likelihood variance",
           "quasi_likelihood.variance", 10, _NO_MAXIMUM),
    Family("qmle_theta", _EVERY_TICK, "statistic", "none", "Moving-average coefficient of qmle",
           "quasi_likelihood.coefficient", 10, _NO_MAXIMUM),
    Family("qrv", ("1m",), "variance", "log", "Quantile-based realized variance",
           "quantiles.quantile_variance", 20, "over a tenth of the minutes have no price"),
    Family("jo_z", ("1m",), "statistic", "none", "Jiang and Oomen's jump statistic",
           "swap_test.statistic", 100, _MANY_EMPTY),
    Family("jo_p", ("1m",), "probability", "none", "Two-sided p-value of Jiang and Oomen's test",
           "swap_test.p_value", 100, _MANY_EMPTY),
    Family("drift_burst", ("5s",), "statistic", "none", "The day's largest drift-burst statistic",
           "drift_bursts.largest", 360, _NO_MOVE, needs_ticks=True),
    Family("drift_burst_time", ("5s",), "seconds", "none",
           "Trading time from the open to the largest drift-burst statistic",
           "drift_bursts.time_of_largest", 360, _NO_MOVE, needs_ticks=True),
)

_OF_A_HOLDER = (
    Family("ret_total", _DAY, "log_return", "none",
           "A holder's log return since the last sound close, with dividends, as risk counts it"),
)

LIQUIDITY = (
    Family("quoted_spread", _DAY, "spread", "log", "Log ask less log bid, weighted by time"),
    Family("effective_spread", _DAY, "spread", "log",
           "Twice the log distance of a trade from the mid-quote, weighted by value"),
    Family("realized_spread", _DAY, "spread", "none",
           "The part of the effective spread that is left five minutes later"),
    Family("price_impact", _DAY, "spread", "none",
           "Twice the move of the mid-quote in a trade's direction, five minutes later"),
    Family("quoted_spread_price", _DAY, "price", "log", "The quoted spread in currency"),
    Family("effective_spread_price", _DAY, "price", "log", "The effective spread in currency"),
    Family("realized_spread_price", _DAY, "price", "none", "The realized spread in currency"),
    Family("price_impact_price", _DAY, "price", "none", "The price impact in currency"),
    Family("buy_volume", _DAY, "shares", "log", "Shares in trades signed as buys"),
    Family("sell_volume", _DAY, "shares", "log", "Shares in trades signed as sells"),
    Family("order_imbalance", _DAY, "share", "none", "Shares bought less sold, over their sum"),
    Family("matched_share", _DAY, "share", "none", "The part of regular volume that meets a quote"),
    Family("quoted_share", _DAY, "share", "none", "The part of the session with a valid quote"),
    Family("volume", _DAY, "shares", "log", "Shares traded on all venues, auctions included"),
    Family("dollar_volume", _DAY, "currency", "log", "The value of those shares"),
    Family("amihud", _DAY, "statistic", "log", "The size of ret_cc per million of dollar_volume"),
)
# fmt: on

FAMILIES: tuple[Family, ...] = _TABLE_11 + _FURTHER + _UNCLAIMED + LIQUIDITY + _OF_A_HOLDER

INSTRUMENTS: tuple[str, ...] = tuple(
    family.measure_name(sampling) for family in _TABLE_11 for sampling in family.samplings
)
"""The 175 instruments of Ahsan's Table 11, in its order. Its 22 classes are their families."""

_NUMBERS = {name: number for number, name in enumerate(INSTRUMENTS, start=1)}

CATALOGUE: dict[str, MeasureInfo] = {
    (name := family.measure_name(sampling)): family.describe(sampling, _NUMBERS.get(name))
    for family in FAMILIES
    for sampling in family.samplings
}


CLAIMED_NAMES = {
    name: CATALOGUE[name]
    for family in _TABLE_11 + _FURTHER
    for name in map(family.measure_name, family.samplings)
}
"""A user's column with one of these names is taken for that measure. No name may be added, since
a column that once came in as ``ext_amihud`` must always do so."""
