"""What every public result must offer."""

import dataclasses
import pickle

import pandas as pd
import polars as pl
import pytest

import voltick
from voltick import Result


def assert_contract(result):
    assert isinstance(result, Result)
    assert getattr(voltick, type(result).__name__) is type(result)
    assert result.summary() and repr(result) == str(result) == result.summary()
    assert type(result.flags) is tuple and all(type(flag) is str for flag in result.flags)
    assert result.note is None or (type(result.note) is str and result.note)
    frame, converted = result.to_frame(), result.to_pandas()
    assert isinstance(frame, pl.DataFrame) and isinstance(converted, pd.DataFrame)
    assert (list(converted), len(converted)) == (frame.columns, frame.height)
    for name in (dataclasses.fields(result)[0].name, "flags", "note"):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, name, None)
    frame.drop_in_place(frame.columns[0])
    assert result.to_frame().width == frame.width + 1
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
