"""A notebook's keyword arguments, checked as settings are."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from voltick.errors import UsageError
from voltick.settings.section import Section

_Section = TypeVar("_Section", bound=Section)


def section_from(model: type[_Section], options: Mapping[str, Any]) -> _Section:
    """The section that those of ``options`` make which are its keys."""
    own = {
        name: value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        for name, value in options.items()
        if name in model.model_fields
    }
    if "open" in model.model_fields and own.keys() & {"timezone", "open", "close"} == {"timezone"}:
        raise UsageError(
            "timezone, with open and close, defines a market's hours. "
            "To say which clock the times are on, use stamp_timezone."
        )
    try:
        return model(**own)
    except ValidationError as error:
        first = error.errors()[0]
        place = f"Option {first['loc'][0]}={own[str(first['loc'][0])]!r}: " if first["loc"] else ""
        raise UsageError(f"{place}{first['msg'].removeprefix('Value error, ')}.") from None


def whole_number(name: str, value: Any, least: int) -> int:
    """An argument that must be an integer of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise UsageError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
