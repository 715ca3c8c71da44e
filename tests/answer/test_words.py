"""The words follow the numbers."""

from math import inf
from types import SimpleNamespace

import pytest

from voltick.lake.tables import SUMMARY
from voltick.report import details, labels
from voltick.report.answer import answer_of

ROW = dict.fromkeys(SUMMARY.names) | {
    "estimator": "iv_4_10",
    "estimate": 0.95,
    "level": 0.95,
    "unit_root_p": 1e-5,
    "ci_lower": 0.93,
    "ci_upper": 0.97,
    "flags": [],
    "half_life": 13.6,
    "half_life_lower": 9.6,
    "half_life_upper": 22.8,
    "half_life_method": "one_root",
}
YEAR = {"left_after_year": 0.3, "left_lower": 0.02, "left_upper": 1.0}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, ["about 14 sessions.", "9.6 to 23", "at one rate", "rejected at 5% (p < 0.001)."]),
        (
            {"ci_upper": 1.01, "half_life_upper": inf},
            ["too short to rule out far longer", "too short to tell how long", "matter is open"],
        ),
        ({"unit_root_p": 0.2, "ci_upper": 1.01}, ["not rejected", "may be permanent"]),
        ({"unit_root_p": 0.06}, ["(p = 0.060), although the interval lies below 1"]),
        (
            {"estimate": 1.002, "half_life": inf, "half_life_upper": inf},
            ["no sign of halving", "no fading was seen", "from 9.6 sessions upwards"],
        ),
        ({"estimate": 0.2, "half_life": 0.43}, ["gone by the next session"]),
        ({"flags": ["weak_instruments"]}, ["say little about how persistent"]),
        ({"flags": ["cannot_tell", "weak_instruments"]}, ["cannot tell how persistent"]),
        ({"estimator": "ols"}, ["by OLS, which understates it"]),
        (YEAR, ["30% of a move", "2% to 100%. The sample is too short"]),
        ({"half_life_method": "decay"}, ["from the decay curve", "cannot say whether"]),
        ({"half_life_method": None}, ["An earlier release"]),
    ],
)
def test_each_case(changes, expected):
    answer = answer_of(row := ROW | changes)
    unit_root = details.unit_root(SimpleNamespace(summary=row))
    text = " ".join([answer.lead, *dict(answer.findings).values(), unit_root])
    assert [words for words in expected if words not in text] == []
    assert ("14 sessions" in text) == (row["half_life"] == 13.6 and bool(row["half_life_method"]))


def test_half_lives_have_two_significant_digits():
    values = (0, 0.432, 9.51, 9.96, 17.84, 99.7, 166.0, 1217.7, inf)
    expected = ["0", "0.43", "9.5", "10", "18", "100", "170", "1,200", "∞"]
    assert list(map(labels.half_life, values)) == expected


def test_an_earlier_releases_unit_root_test_is_withheld():
    assert details.unit_root(SimpleNamespace(summary=ROW | {"half_life_method": None})) == ""


def test_a_weak_instrument_is_not_said_to_tell_most():
    answer = answer_of(ROW | {"top_by_f": "rv_5m"}, is_best_weak=True)
    assert dict(answer.findings)["Best instrument"].endswith("is weak, so it tells little.")
