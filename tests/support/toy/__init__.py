"""A toy analysis: the mean of a measure over the last few days."""

from voltick.analysis.declare import Analysis
from voltick.settings.section import Section
from voltick.tables.declare import MEASURE, SYMBOL, Column, table_of
from voltick.tables.flags import know


class ToySettings(Section):
    """The recent mean."""

    days: int = 2
    """The days that it takes."""


MEAN = Column("recent_mean", "DOUBLE", "The mean over the last days.")
TABLE = table_of("recent_means", "A measure's recent mean.", ("symbol",), SYMBOL, MEASURE, MEAN)

TOY = Analysis(
    name="toy",
    version=1,
    function="support.toy:analyse",
    settings=ToySettings,
    tables=(TABLE,),
    summary_columns=(MEAN,),
    flags={"toy_flag": know("The toy has seen this asset.")},
    sections=("support.toy.section",),
)


def analyse(asset, settings):
    share = {"recent_mean": asset.daily["rv_1t"].tail(settings.toy.days).mean()}
    rows = TABLE.from_rows([{"symbol": asset.symbol, "measure": "rv_1t", **share}])
    return {TABLE.name: rows}, share | {"flags": ["toy_flag"]}
