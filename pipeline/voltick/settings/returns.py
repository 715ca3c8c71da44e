"""The ``[returns]`` section."""

from typing import Literal

from pydantic import Field

from voltick.settings.section import Section


class ReturnSettings(Section):
    """How daily returns are formed."""

    source: Literal["auto", "intraday", "daily"] = "auto"
    """Whose prices give returns. "auto": imported daily prices on the days they cover."""
    price: Literal["close", "adj_close"] = "close"
    """The column of imported daily prices that gives returns."""
    split_flag_threshold: float = Field(default=0.18, gt=0)
    """An absolute log return above this is weighed: it may be a split, or a false close."""
    split_null_threshold: float = Field(default=0.18, gt=0)
    """Estimation takes no return from an overnight move above this that stays in doubt."""
    close_only_null_threshold: float = Field(default=0.18, gt=0)
    """The same for a close-to-close log return, where there are no ticks or bars."""
