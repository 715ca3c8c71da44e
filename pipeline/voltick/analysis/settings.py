"""The sections that can differ from one symbol to the next."""

from typing import TYPE_CHECKING, Any

from pydantic import create_model

from voltick.analysis.registry import ANALYSES
from voltick.settings.days import DaySettings

if TYPE_CHECKING:

    class AssetSettings(DaySettings):
        def __getattr__(self, analysis: str) -> Any: ...

else:
    _SECTIONS = {each.name: (each.settings, each.settings()) for each in ANALYSES}
    AssetSettings = create_model("AssetSettings", __base__=DaySettings, **_SECTIONS)
