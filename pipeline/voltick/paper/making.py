"""Making a table for a journal from a lake."""

from duckdb import DuckDBPyConnection

from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick.lake.reader import connect, fetch_rows
from voltick.paper.request import TableRequest
from voltick.paper.sample import Sample
from voltick.paper.source import LakeSource
from voltick.paper.staleness import reading_context
from voltick.paper.table import PaperTable
from voltick.paper.tables import TABLES
from voltick.report.results import catalogue_of
from voltick.stages.context import NO_BASKET
from voltick.stages.estimate.unstored import named_measure


def table_of_lake(
    layout: Layout, asked: TableRequest
) -> tuple[PaperTable, TableRequest, dict[str, str]]:
    """The table, the request as it was understood, and why each asset that it lacks is left out."""
    with connect(layout) as database, reading_context(layout) as context:
        asked = _with_basket(database, asked, list(context.settings.baskets))
        known = list(catalogue_of(database))
        measures = dict.fromkeys(named_measure(one, known) for one in asked.measures)
        asked = asked.model_copy(update={"measures": tuple(measures)})
        sample = Sample(LakeSource(context, database, asked), asked)
        return TABLES[asked.name](sample), asked, sample.absences


def _with_basket(
    database: DuckDBPyConnection, asked: TableRequest, baskets: list[str]
) -> TableRequest:
    """A basket's name may stand in place of the assets, and a lake's only one needs no naming."""
    assets = {row["symbol"] for row in fetch_rows(database, "SELECT symbol FROM summary")}
    if len(asked.symbols) == 1 and not asked.basket:
        (name,) = asked.symbols
        if asked.name == "basket" or (name in baskets and name not in assets):
            return asked.model_copy(update={"symbols": (), "basket": name})
    if asked.symbols and (asked.basket or asked.name == "basket"):
        raise UsageError("A basket stands for its members. Name one basket, and no assets.")
    if asked.name == "basket" and not asked.basket:
        if not baskets:
            raise UsageError(NO_BASKET)
        if len(baskets) > 1:
            raise UsageError(f"Name one of the baskets: {', '.join(baskets)}.")
        return asked.model_copy(update={"basket": baskets[0]})
    return asked
