"""Windows refuses to replace a database that a query has open."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from voltick.errors import LakeError
from voltick.lake import publish


def test_a_query_under_way_gets_a_moment_to_end(tmp_path, monkeypatch):
    replace = Mock(side_effect=[PermissionError, PermissionError, None])
    monkeypatch.setattr("voltick.retries.RETRY_PAUSES", (0, 0))
    monkeypatch.setattr(publish, "os", SimpleNamespace(name="nt", replace=replace))
    publish._replace(tmp_path / "draft", tmp_path / "lake.duckdb")
    assert replace.call_count == 3

    replace.side_effect = PermissionError
    with pytest.raises(LakeError, match="open in another program"):
        publish._replace(tmp_path / "draft", tmp_path / "lake.duckdb")
