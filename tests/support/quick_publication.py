"""A publication at half the cost, for the lakes of the test process.

It has no comments and no compression, and its views are bound when they are first queried. So a
view over a damaged file cannot fail it, and a test of that asks for ``whole_publication``.
"""

import re
from contextlib import contextmanager
from unittest import mock

from voltick.lake import publish, views

_add_comments, _create_views = publish.add_comments, views.create_views
_HEAD_OF_A_VIEW = re.compile(r"(?m)^(CREATE OR REPLACE VIEW \S+) AS")


class _Deferring:
    def __init__(self, database):
        self.cursor, self._execute = database.cursor, database.execute

    def execute(self, script):
        """One statement at a time, since the pool has parsed most of them before."""
        for statement in script.split(";\n"):
            result = self._execute(_HEAD_OF_A_VIEW.sub(r"\1 WITH (DEFER_BINDING) AS", statement))
        return result


def _create_deferred_views(database, *others):
    _create_views(_Deferring(database), *others)


@contextmanager
def publishing(*, whole):
    compression = "auto" if whole else "uncompressed"
    with (
        mock.patch.dict(publish._BUILDING, force_compression=compression),
        mock.patch.object(
            publish, "add_comments", _add_comments if whole else lambda database: None
        ),
        mock.patch.object(
            views, "create_views", _create_views if whole else _create_deferred_views
        ),
    ):
        yield
