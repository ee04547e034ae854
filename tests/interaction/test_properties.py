"""What holds for every method on a line list."""

import json

import numpy as np
import pandas as pd
import pytest

from broadstreet import InputError, interaction
from broadstreet.inference import montecarlo
from broadstreet.report.families import figures_of, layers_of
from tests.interaction import plain

OPTIONS = {
    "knox": {"distance": [1, 2], "time": 1, "strata": "sex"},
    "knox_table": {"distance": [1, 2], "time": [0, 1]},
    "local_knox": {"distance": 2, "time": 1},
    "prospective_knox": {"distance": 2, "time": 1},
    "mantel": {},
    "jacquez": {"k": 3},
    "barton_david": {"gap": 0.1},
    "pike_smith": {"infective": (0, 1), "susceptible": (-2, -1), "distance": 2},
    "klauber": {"by": "sex"},
    "ridit": {"bands": [1, 2]},
    "lloyd_roberts": {"distance": 2, "strata": "sex"},
}
every_method = pytest.mark.parametrize("name", OPTIONS)


def people(tied=True):
    cases = plain.scatter(80, 1, tied=tied)
    return cases.assign(sex=["f", "m"] * 40, case=np.arange(80) % 5 > 0)


def run(name, cases, **changes):
    simulation = {} if name == "local_knox" else {"replicates": 99, "seed": 3, "workers": 1}
    return getattr(interaction, name)(cases, **(OPTIONS[name] | simulation | changes))


@every_method
def test_row_order_and_names_change_nothing(name):
    cases = people()
    untouched, expected = cases.copy(), run(name, cases)
    pd.testing.assert_frame_equal(cases, untouched)
    other = cases.sample(frac=1, random_state=1).assign(id=np.arange(80))
    if name != "klauber":
        other["sex"] = other["sex"].map({"f": "woman", "m": "man"})
    assert plain.figures(run(name, other)) == plain.figures(expected)
    assert json.loads(json.dumps(expected.to_dict(), allow_nan=False))["pvalue"] == expected.pvalue
    assert repr(expected).startswith(name)


@every_method
@pytest.mark.parametrize("tied", [False, True])
def test_rotation_and_shifts_change_nothing(name, tied):
    cases = people(tied)
    turned = (cases["x"] + 1j * cases["y"]).to_numpy() * np.exp(0.7j) + 1e5
    moved = cases.assign(x=turned.real, y=turned.imag, time=cases["time"] + 2000)
    assert plain.figures(run(name, moved)) == pytest.approx(plain.figures(run(name, cases)))


@pytest.mark.parametrize("name", [name for name in OPTIONS if name != "local_knox"])
def test_workers_change_nothing(name, monkeypatch):
    monkeypatch.setattr(montecarlo, "_COST_NOT_WORTH_A_THREAD", 0)
    one, three = (run(name, people(tied=False), workers=n) for n in (1, 3))
    assert one.pvalue == three.pvalue
    assert one._simulated == pytest.approx(three._simulated, rel=1e-12)


@every_method
def test_counts_and_areas_stand_for_rows_and_coordinates(name):
    cases = people()
    grouped = cases.value_counts().reset_index()
    grouped["area"] = grouped["x"].astype(str) + "/" + grouped["y"].astype(str)
    areas = grouped[["area", "x", "y"]].drop_duplicates()
    result = run(name, grouped.drop(columns=["x", "y"]), areas=areas)
    assert plain.figures(result) == plain.figures(run(name, cases))


@every_method
def test_too_few_cases_and_blanks_are_refused(name):
    with pytest.raises(InputError, match=r"at least|from 2 to"):
        run(name, people()[1:2])
    with pytest.raises(InputError, match="row 7"):
        run(name, people().assign(x=lambda frame: frame["x"].mask(frame.index == 7)))


@every_method
@pytest.mark.parametrize("shared_by_all", [{"time": 5}, {"x": 1, "y": 1}])
def test_one_shared_date_or_place_gives_no_pvalue(name, shared_by_all):
    result = run(name, people().assign(**shared_by_all))
    if name != "lloyd_roberts" or "x" in shared_by_all:
        assert (result.statistic, result.pvalue) == (None, None)
        assert "cannot tell" in result.finding
        assert "undefined" in result.warnings[-1]
        assert figures_of(result)
        assert not layers_of(result)


@pytest.mark.parametrize("length", [1e-6, 99])
@pytest.mark.parametrize("name", [n for n in OPTIONS if n not in ("mantel", "jacquez", "klauber")])
def test_thresholds_that_catch_no_pair_or_every_pair_give_no_pvalue(name, length):
    for option in {"distance", "time", "gap", "bands"} & set(OPTIONS[name]):
        result = run(name, people(tied=False), **{option: length})
        assert result.pvalue is None
        assert f"{'shorter' if length > 1 else 'longer'} --{option}" in result.finding


def test_bad_options_are_refused():
    for options, message in [
        ({"method": "poison"}, "Did you mean 'poisson'"),
        ({"method": "exact"}, "too many"),
        ({"distance": -1}, "--distance cannot be"),
        ({"distance": "1,000"}, "without commas"),
        ({"distance": []}, "from 1 to 30"),
        ({"time": "30d"}, "plain numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            run("knox", people(), **({"strata": None} | options))


def test_vast_counts_are_refused_before_they_are_expanded():
    with pytest.raises(InputError, match="GB of memory"):
        run("mantel", people().assign(count=10**9))


def test_every_public_method_answers_a_question():
    listed = [method.__name__ for group in interaction._QUESTIONS.values() for method in group]
    assert sorted(listed) == interaction.__all__
