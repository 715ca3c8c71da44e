"""The tables for a journal, each a function of a ``Sample``."""

from collections.abc import Callable

from voltick.paper.sample import Sample
from voltick.paper.table import PaperTable
from voltick.paper.tables.basket import basket
from voltick.paper.tables.descriptives import descriptives
from voltick.paper.tables.forecasts import forecasts
from voltick.paper.tables.persistence import components, measures, persistence
from voltick.paper.tables.rankings import accuracy, ranking
from voltick.paper.tables.subsamples import subsamples

TABLES: dict[str, Callable[[Sample], PaperTable]] = {
    build.__name__: build
    for build in (
        *(descriptives, persistence, measures, components, subsamples),
        *(ranking, accuracy, forecasts, basket),
    )
}
