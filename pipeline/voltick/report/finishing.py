"""The last touches to a page: its commands made to paste, and its codes explained."""

import html
import re
from collections.abc import Mapping

from markupsafe import escape

from voltick.lake.tables import FLAG_MEANINGS
from voltick.pasting import with_lake
from voltick.report.labels import Row

GLOSSARY_PLACE = "<!-- glossary -->"
_NOT_TEXT = re.compile(
    r"(<style.*?</style>|<script.*?</script>|<title.*?</title>|<svg.*?</svg>|<[^>]*>)", re.DOTALL
)
_QUOTED = re.compile(r"`((?:voltick |--|ticker,)[^`]*|[^`]*,,,[^`]*)`")
_METHODS = {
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
    "too "
    "low "
    "most.",
    "MSE": "Mean squared error.",
    "HAR": "A regression of the coming variance on its means over the last day, week and month.",
    "HARQ": "HAR that trusts the last day less when it was measured less exactly.",
    "HEAVY": "A recursion like GARCH, driven by the realized measure.",
    "GJR": "GARCH in which a fall raises variance more than a rise. Realized GJR adds the realized "
    "measure and the night's return.",
    "EWMA": "An exponentially weighted mean of past squared returns.",
}


def with_commands(page: str, lake_flag: str) -> str:
    """Quoted commands become code, and name the lake."""
    parts, flag = _NOT_TEXT.split(page), html.escape(lake_flag)
    parts[::2] = (_QUOTED.sub(r"<code>\1</code>", with_lake(text, flag)) for text in parts[::2])
    return "".join(parts)


def with_each_flag_once(page: str) -> str:
    """Where a flag marks several tables, the later ones point to its first mention."""
    for flag, meaning in FLAG_MEANINGS.items():
        before, text, after = page.partition(str(escape(meaning)))
        if text and text in after:
            name = flag.replace("_", " ")
            pointer = f'The remark on <a href="#flag-{flag}">{name}</a> holds here too.'
            page = f'{before}<span id="flag-{flag}">{text}</span>{after.replace(text, pointer)}'
    return page


def terms_in(page: str, catalogue: Mapping[str, Row]) -> dict[str, str]:
    """The methods and measures that the page shows, with what each means."""
    visible = re.sub(r"<style.*?</style>|<script.*?</script>|<[^>]*>", " ", page, flags=re.DOTALL)
    words = set(re.findall(r"\w+\*?", visible))
    measures = {
        name: f"{entry['label']}. " * bool(entry["label"]) + entry["description"]
        for name, entry in sorted(catalogue.items())
        if name in words and ("_" in name or name == "ext")
    }
    return {code: text for code, text in _METHODS.items() if code in words} | measures
