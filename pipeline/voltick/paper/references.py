"""The published sources of the methods behind each table."""

_HANSEN_LUNDE = (
    "Hansen, P. R. and A. Lunde (2014). Estimating the persistence and the autocorrelation "
    "function of a time series that is measured with error. Econometric Theory 30(1)."
)
_PATTON = (
    "Patton, A. J. (2011). Volatility forecast comparison using imperfect volatility proxies. "
    "Journal of Econometrics 160(1)."
)
_CONFIDENCE_SET = (
    "Hansen, P. R., A. Lunde and J. M. Nason (2011). The model confidence set. Econometrica 79(2)."
)
_HEAVY = (
    "Shephard, N. and K. Sheppard (2010). Realising the future: forecasting with "
    "high-frequency-based volatility (HEAVY) models. Journal of Applied Econometrics 25(2)."
)

REFERENCES: dict[str, tuple[str, ...]] = {
    "ticks": (
        "Barndorff-Nielsen, O. E., P. R. Hansen, A. Lunde and N. Shephard (2009). Realized kernels "
        "in practice: trades and quotes. Econometrics Journal 12(3).",
        "Barndorff-Nielsen, O. E., P. R. Hansen, A. Lunde and N. Shephard (2008). Designing "
        "realized kernels to measure the ex post variation of equity prices in the presence of "
        "noise. Econometrica 76(6).",
        "Barndorff-Nielsen, O. E. and N. Shephard (2004). Power and bipower variation with "
        "stochastic volatility and jumps. Journal of Financial Econometrics 2(1).",
    ),
    "liquidity": (
        "Holden, C. W. and S. Jacobsen (2014). Liquidity measurement problems in fast, competitive "
        "markets: expensive and cheap solutions. Journal of Finance 69(4).",
        "Lee, C. M. C. and M. J. Ready (1991). Inferring trade direction from intraday data. "
        "Journal of Finance 46(2).",
    ),
    "persistence": (_HANSEN_LUNDE,),
    "components": (
        "Whittle, P. (1953). Estimation and information in stationary time series. Arkiv för "
        "Matematik 2(5).",
    ),
    "instrument_ranking": (
        "Ahsan, M. N. (2019). High-frequency instruments and identification-robust inference for "
        "stochastic volatility models.",
        "Stock, J. H. and M. Yogo (2005). Testing for weak instruments in linear IV regression. In "
        "Identification and Inference for Econometric Models. Cambridge University Press.",
    ),
    "accuracy_ranking": (
        "Patton, A. J. (2011). Data-based ranking of realised volatility estimators. Journal of "
        "Econometrics 161(2).",
    ),
    "forecast_scores": (
        "Corsi, F. (2009). A simple approximate long-memory model of realized volatility. Journal "
        "of Financial Econometrics 7(2).",
        "Diebold, F. X. and R. S. Mariano (1995). Comparing predictive accuracy. Journal of "
        "Business & Economic Statistics 13(3).",
        _HEAVY,
        _PATTON,
        _CONFIDENCE_SET,
    ),
    "return_forecast_scores": (
        "Glosten, L. R., R. Jagannathan and D. E. Runkle (1993). On the relation between the "
        "expected value and the volatility of the nominal excess return on stocks. Journal of "
        "Finance 48(5).",
        _PATTON,
        _CONFIDENCE_SET,
    ),
    "arch_with_error": (
        "Salamh, M. and L. Wang (2022). Identifiability and estimation of autoregressive ARCH "
        "models with measurement error. In Advances and Innovations in Statistics and Data "
        "Science. Springer.",
    ),
    "unknown_date": (
        "Andrews, D. W. K. (1993). Tests for parameter instability and structural change with "
        "unknown change point. Econometrica 61(4).",
    ),
    "basket_persistence": (
        "Lunde, A., N. Shephard and K. Sheppard (2016). Econometric analysis of vast covariance "
        "matrices using composite realized kernels and their application to portfolio choice. "
        "Journal of Business & Economic Statistics 34(4).",
        _HANSEN_LUNDE,
    ),
    "basket_forecasts": (
        "Oh, D. H. and A. J. Patton (2016). High-dimensional copula-based distributions with mixed "
        "frequency data. Journal of Econometrics 193(2).",
    ),
}
