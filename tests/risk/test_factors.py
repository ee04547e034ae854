"""Check values are Shepherd's (2001) formulas worked on Tables 5.4 to 5.6, without rounding."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from broadstreet import InputError, risk
from tests.risk.tables import AGE, CLEFT_LIP, CROSSED, MARITAL, OBSTETRIC, PRETERM, people


def plain_k2(x, y):
    return ((x / x.sum(-1, keepdims=True)) ** 2 / (y / y.sum(-1, keepdims=True))).sum(-1) - 1


def test_the_sum_and_the_shares():
    result = risk.combine(PRETERM, seed=1)
    assert result.statistic == pytest.approx(0.3435260, abs=1e-7)
    assert result.explained_sir == pytest.approx(math.exp(0.3435260))
    assert result.table["share"].iloc[0] == pytest.approx(math.log(1.26119433) / 0.3435260)
    assert result.pvalue == 0.001


def test_equation_3_11():
    result = risk.combine([CLEFT_LIP, CLEFT_LIP], method="shepherd")
    scale = 2 * (142 + 332) / (142 * 332)
    assert result.pvalue == pytest.approx(stats.gamma.sf(1.04925918**2 - 1, 1, scale=scale))
    assert "approximation" in result.warnings[0]


@pytest.mark.parametrize(("sir", "z"), [(1.78, -5.955374), (1.44, -0.521802)])
def test_against_a_registry(sir, z):
    hers = risk.combine(PRETERM, sir=sir, method="shepherd")
    assert hers.z == pytest.approx(z, abs=1e-6)
    assert hers.pvalue == pytest.approx(2 * stats.norm.cdf(z), rel=1e-4)
    ours = risk.combine(PRETERM, sir=sir, seed=1)
    bias = 0.00534396 / 1.26119433 + 0.00226908 / 1.03304751 + 0.00549269 / 1.08215422
    assert ours.z == pytest.approx(z - bias / 0.0390, abs=0.002)
    assert ours.pvalue == pytest.approx(2 * stats.norm.cdf(ours.z), abs=0.08)
    assert ours.share == pytest.approx(0.3435260 / math.log(sir))


def test_tables_with_no_difference_can_still_be_set_against_a_registry():
    assert risk.combine([([200, 200], [200, 200])], sir=2, seed=1).pvalue < 0.01


@pytest.mark.parametrize(
    ("a", "ours", "hers"), [(OBSTETRIC, 5.304694, 9.730377), (AGE, 1.956799, 2.217780)]
)
def test_compare_check_values(a, ours, hers):
    result = risk.compare(a, MARITAL)
    assert result.statistic == pytest.approx(ours, abs=1e-6)
    assert result.pvalue == pytest.approx(2 * stats.t.sf(ours, 1568 / 3), rel=1e-4)
    normal = risk.compare(a, MARITAL, method="normal")
    assert normal.pvalue == pytest.approx(2 * stats.norm.sf(ours), rel=1e-4)
    shepherd = risk.compare(a, MARITAL, method="shepherd")
    assert shepherd.statistic == pytest.approx(hers, abs=1e-6)
    assert "approximation" in shepherd.warnings[0]
    resampled = risk.compare(a, MARITAL, method="bootstrap", seed=1)
    assert resampled.statistic == pytest.approx(ours, rel=0.08)


def test_dependent_factors_are_combined_over_their_joint_levels():
    joint = plain_k2(CROSSED["cases"].to_numpy(), CROSSED["controls"].to_numpy())
    assert risk.combine(people(CROSSED), seed=1).statistic == pytest.approx(math.log1p(joint))
    apart = plain_k2(np.array([[35, 85], [45, 75]]), np.array([[130, 80], [135, 75]]))
    result = risk.combine(people(CROSSED), independent=True, seed=1)
    assert result.statistic == pytest.approx(np.log1p(apart).sum())


def test_a_factor_under_two_names_counts_once_and_cannot_be_compared():
    twice = people(CROSSED).assign(smokes=lambda rows: rows["drinks"])
    alone = risk.k2(twice, factor="drinks").statistic
    assert risk.combine(twice, seed=1).statistic == pytest.approx(math.log1p(alone))
    result = risk.compare(twice, seed=1)
    assert (result.statistic, result.pvalue) == (None, None)
    assert "no sampling variance" in result.warnings[0]


def test_compare_matches_a_plain_bootstrap_of_people():
    rows, rng = people(CROSSED), np.random.default_rng(1)
    exposed = []
    for flag in (1, 0):
        group = (rows.loc[rows["case"] == flag, ["drinks", "smokes"]] == "yes").to_numpy()
        counts = group[rng.integers(len(group), size=(4000, len(group)))].sum(axis=1)
        exposed.append(np.stack([counts, len(group) - counts], axis=-1))
    result = risk.compare(rows, replicates=3999, seed=1)
    assert result.standard_error == pytest.approx(np.diff(plain_k2(*exposed)).std(), rel=0.06)
    assert result.pvalue == pytest.approx(2 * stats.t.sf(abs(result.statistic), 40), rel=1e-2)


@pytest.mark.parametrize(
    ("test", "options"), [(risk.combine, {}), (risk.combine, {"sir": 1.9}), (risk.compare, {})]
)
def test_row_order_and_renaming_change_nothing(test, options):
    rows = people(CROSSED)
    other = rows.sample(frac=1, random_state=1).replace({"no": "z", "yes": "a"})
    pvalues = [test(data, seed=2, **options).pvalue for data in (rows, other, CROSSED)]
    assert pvalues == pytest.approx([pvalues[0]] * 3, rel=1e-9)


def test_factors_listed_in_one_table_match_lists():
    named = {"history": OBSTETRIC, "marital": MARITAL, "age": AGE}
    rows = [
        (name, level, x, y)
        for name, pair in named.items()
        for level, (x, y) in enumerate(zip(*pair, strict=True))
    ]
    table = pd.DataFrame(rows, columns=["factor", "level", "cases", "controls"])
    from_table, from_lists = (risk.combine(data, sir=1.44, seed=1) for data in (table, named))
    assert from_table.pvalue == from_lists.pvalue
    assert from_table.table.index.tolist() == list(named)
    assert risk.compare(table, factor="age,marital").statistic == pytest.approx(1.956799)
    assert risk.k2(table, factor="Marital", seed=1).statistic == pytest.approx(0.03304751)
    with pytest.raises(InputError, match="Two factors are needed"):
        risk.compare(table)
    with pytest.raises(InputError, match="several factors"):
        risk.k2(table)


def test_a_level_without_controls_has_no_pvalue_that_rests_on_its_variance():
    broken = ([5, 5], [0, 20])
    for result in (risk.combine([broken, CLEFT_LIP], sir=2), risk.compare(broken, CLEFT_LIP)):
        assert result.pvalue is None
        assert "no controls" in result.warnings[0]


@pytest.mark.parametrize(
    "options", [{"sir": 1}, {"method": "bootstrap"}, {"sir": 2, "method": "montecarlo"}]
)
def test_options_that_do_not_fit_are_refused(options):
    with pytest.raises(InputError, match="--sir"):
        risk.combine(PRETERM, **options)
