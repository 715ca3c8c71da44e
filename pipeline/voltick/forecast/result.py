"""What `forecast_variance` and `fit_har` return."""

from dataclasses import asdict, dataclass

import polars as pl

from voltick.forecast.predictions import Coefficient
from voltick.results import Result, block, distinct_flags, number
from voltick.tables.forecasts import FORECAST_COEFFICIENTS, FORECAST_FLAGS


@dataclass(frozen=True, repr=False, eq=False)
class ForecastResult(Result):
    """What ``forecast_variance`` returns: the lake's four forecast tables, without ``symbol``.

    For data without dates, the date columns hold row numbers, counted from 0.
    """

    measure: str
    forecasts: pl.DataFrame
    scores: pl.DataFrame
    coefficients: pl.DataFrame
    filtered_volatility: pl.DataFrame

    @property
    def latest(self) -> pl.DataFrame:
        """The forecasts made on the last day."""
        return self.forecasts.filter(pl.col("origin_date") == pl.col("origin_date").max())

    @property
    def flags(self) -> tuple[str, ...]:
        """Those of the latest forecasts and of the scores."""
        return tuple(sorted(distinct_flags([*self.latest["flags"], *self.scores["flags"]])))

    @property
    def note(self) -> str | None:
        """A line for each model's note in ``scores``."""
        notes = self.scores.drop_nulls("note").select("model", "note").unique(maintain_order=True)
        return "\n".join(f"{model}: {note}" for model, note in notes.iter_rows()) or None

    def to_frame(self) -> pl.DataFrame:
        """Every forecast."""
        return self.forecasts.clone()

    def summary(self) -> str:
        latest = self.latest.sort("horizon", "model")
        if latest.is_empty():
            reason = self.scores.filter(model="har")["note"][0]
            return block(f"Forecasts of {self.measure}", [], [f"None: a forecast {reason}."])
        origin = latest["origin_date"][0]
        made = f"row {origin}" if isinstance(origin, int) else origin
        interval = f"{100 * latest['level'][0]:g}% interval"
        rows = [
            (
                str(row["horizon"]),
                row["model"],
                number(row["variance"], ".4g"),
                f"{number(row['lower'], '.4g')} to {number(row['upper'], '.4g')}",
                ", ".join(row["flags"]),
            )
            for row in latest.iter_rows(named=True)
        ]
        title = f"Forecasts of {self.measure} per day, made on {made}"
        header = ("horizon", "model", "variance", interval, "")
        return f"{block(title, [header, *rows])}\n\n{self._scoreboard()}"

    def _scoreboard(self) -> str:
        patterns = {
            "n_obs": ("origins", "d"),
            "qlike": ("QLIKE", ".4f"),
            "qlike_ratio_har": ("to HAR", ".3f"),
            "qlike_p_har": ("p", ".3f"),
            "qlike_ratio_random_walk": ("to walk", ".3f"),
            "mse_ratio_har": ("MSE to HAR", ".3f"),
            "mse_p_har": ("p", ".3f"),
            "coverage": ("coverage", ".3f"),
        }
        scored = self.scores.drop_nulls("qlike").sort("horizon", "qlike_ratio_har")
        rows = [
            [str(row["horizon"]), row["model"]]
            + [number(row[name], pattern) for name, (_, pattern) in patterns.items()]
            for row in scored.iter_rows(named=True)
        ]
        header = ("horizon", "model", *(label for label, _ in patterns.values()))
        remarks = (self.note or "").splitlines()
        remarks += [f"{flag}: {FORECAST_FLAGS[flag].meaning}" for flag in self.flags]
        title = "Out of sample (a ratio below 1 is better; p is Diebold and Mariano's)"
        return block(title, [header, *rows] if rows else [], remarks)


@dataclass(frozen=True, repr=False)
class HarFit(Result):
    """What ``fit_har`` returns. Without a fit, ``coefficients`` is empty."""

    model: str
    measure: str
    horizon: int
    n_obs: int = 0
    coefficients: tuple[Coefficient, ...] = ()
    r_squared: float | None = None
    residual_variance: float | None = None
    newey_west_lags: int | None = None
    forecast: float | None = None
    """The mean variance expected over the horizon after the last day, with no range check."""
    note: str | None = None

    def to_frame(self) -> pl.DataFrame:
        """A row a coefficient, or a single row with the reason."""
        shared = {"model": self.model, "measure": self.measure, "horizon": self.horizon}
        rows = [shared | asdict(each) for each in self.coefficients]
        frame = FORECAST_COEFFICIENTS.from_rows(rows or [shared | {"note": self.note}])
        return frame.drop("symbol", "fit_date")

    def summary(self) -> str:
        title = f"{self.model} for {self.measure}, horizon {self.horizon}"
        if not self.coefficients:
            return block(title, [], [f"No fit: {self.note}."])
        rows = [
            (
                each.term,
                number(each.estimate, ".5g"),
                number(each.std_error, ".3g"),
                number(each.p_value, ".3f"),
                each.note or "",
            )
            for each in self.coefficients
        ]
        facts = (
            f"{self.n_obs:,} days, R² {number(self.r_squared, '.3f')}, Newey-West errors with "
            f"{self.newey_west_lags} lags; next forecast {number(self.forecast, '.4g')}"
        )
        return block(title, [("term", "estimate", "std error", "p", ""), *rows], [facts, self.note])
