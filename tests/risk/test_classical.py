"""Expected values come from R, epiR, statsmodels and SciPy, on the oesophageal cancer study."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import contingency

from broadstreet import InputError, risk
from tests.risk.tables import CLEFT_LIP, OBSTETRIC

approx = pytest.approx


@pytest.fixture(params=["alcohol", "tobacco"])
def study(request, shared, peers):
    """The rows with one exposure marked, and each peer's answer for it."""
    rows = pd.read_csv(shared / "data" / "esoph.csv")
    heavy = rows["alcgp"].isin(["80-119", "120+"])
    rows["exposed"] = heavy if request.param == "alcohol" else rows["tobgp"] != "0-9g/day"
    answers = {
        record["peer"].split()[1]: record["result"]
        for record in peers
        if record["data"] == "esoph" and record["settings"]["exposure"].startswith(request.param)
    }
    return rows, answers


def test_odds_ratio_and_chi_square_match_the_peers(study):
    rows, answers = study
    exact, woolf = answers["scipy.stats.contingency.odds_ratio"], answers["statsmodels.Table2x2"]
    fisher = answers["stats::fisher.test"]
    result = risk.odds_ratio(rows)
    assert result.statistic == approx(woolf["or"])
    assert result.conditional_ratio == approx(exact["or"])
    assert result.interval == approx(exact["ci"])
    assert result.pvalue == approx(fisher["p"], rel=1e-6, abs=0)
    assert risk.odds_ratio(rows, method="normal").interval == approx(woolf["ci"])
    pearson = risk.chi_square(rows, method="chi2")
    assert pearson.statistic == approx(fisher["chisq"])
    assert pearson.corrected_chi_square == approx(fisher["chisq_yates"])
    hers = answers["epiR::epi.2by2"]["chi2.strata.uncor"][0]["p.value.2s"]
    assert pearson.pvalue == approx(hers, rel=1e-6, abs=0)


def test_mantel_haenszel_matches_the_peers(study):
    rows, answers = study
    r, python = answers["stats::mantelhaen.test"], answers["statsmodels.StratifiedTable"]
    result = risk.mantel_haenszel(rows, strata="agegp")
    assert (result.statistic, *result.interval) == approx((r["or"], *r["ci"]))
    assert (result.chi_square, result.corrected_chi_square) == approx(
        (r["chisq"], r["chisq_corrected"])
    )
    assert result.pvalue == approx(r["exact_p"], rel=1e-6, abs=0)
    # R's root finder stops at about four digits.
    assert (result.conditional_ratio, *result.exact_interval) == approx(
        (r["exact_or"], *r["exact_ci"]), rel=1e-3
    )
    assert (result.breslow_day, result.tarone, result.homogeneity_pvalue) == approx(
        (python["breslow_day"], python["breslow_day_tarone"], python["breslow_day_p"])
    )
    normal = risk.mantel_haenszel(rows, strata="agegp", method="normal")
    assert normal.pvalue == approx(r["p"], rel=1e-6, abs=0)


def test_attributable_risk_matches_epir(study):
    rows, answers = study
    result, epir = risk.attributable_risk(rows), answers["epiR::epi.2by2"]
    assert [result.statistic, *result.interval] == approx([*epir["PAFest.strata.wald"][0].values()])
    assert [result.among_exposed, *result.among_exposed_interval] == approx(
        [*epir["AFest.strata.wald"][0].values()], rel=1e-3
    )
    assert result.table.loc["True", ["lower", "upper"]].tolist() == approx(result.interval)


def test_shepherds_cleft_lip_example():
    assert risk.odds_ratio(*CLEFT_LIP).statistic == approx(1.554279)
    assert risk.chi_square(*CLEFT_LIP).statistic == approx(4.815050)


@pytest.mark.parametrize("cells", [(3, 1, 1, 3), (7, 0, 2, 9), (0, 5, 6, 2), (12, 30, 9, 4)])
def test_small_tables_match_scipy(cells):
    a, b, c, d = cells
    result, theirs = risk.odds_ratio([a, c], [b, d]), contingency.odds_ratio([[a, b], [c, d]])
    assert result.pvalue == approx(stats.fisher_exact([[a, b], [c, d]]).pvalue)
    assert result.interval == approx(tuple(theirs.confidence_interval()))
    assert result.conditional_ratio == approx(theirs.statistic)
    assert bool(result.warnings) == (0 in cells)


def test_many_levels_are_adjusted_for():
    result = risk.odds_ratio(*OBSTETRIC, reference=1)
    fisher = stats.fisher_exact([[282, 513], [562, 2970]])
    assert result.statistic == approx(fisher.statistic)
    assert result.pvalue == approx(4 * fisher.pvalue, rel=1e-6, abs=0)
    assert result.table["ratio"].iloc[0] == 1


def test_relative_risk_is_for_cohorts_only():
    with pytest.raises(InputError, match="chose how many controls"):
        risk.relative_risk(*CLEFT_LIP)
    result = risk.relative_risk([27, 44], [95, 443], design="cohort")
    theirs = contingency.relative_risk(27, 122, 44, 487)
    assert (result.statistic, *result.interval) == approx(
        (theirs.relative_risk, *theirs.confidence_interval())
    )
    nobody_else = risk.relative_risk([9, 0], [5, 12], design="cohort")
    assert 1 < nobody_else.interval[0] < nobody_else.statistic == math.inf


def test_matched_pairs_give_mcnemars_test():
    kinds = {(1, 0): 15, (0, 1): 5, (1, 1): 7}  # is the case exposed, and the control?
    pairs = [kind for kind, count in kinds.items() for _ in range(count)]
    result = risk.mantel_haenszel(*([[p[side], 1 - p[side]] for p in pairs] for side in (0, 1)))
    assert (result.statistic, result.chi_square) == approx((3, 5))
    assert result.pvalue == approx(stats.binomtest(15, 20).pvalue)


def test_attributable_risk_weights_strata_by_their_cases():
    x, y = np.array([[300, 200, 100], [100, 100, 200]]), np.array([[200, 300, 500], [50, 100, 350]])
    levin = 1 - (x[:, 2] / x.sum(1)) / (y[:, 2] / y.sum(1))
    result = risk.attributable_risk(x, y)
    assert result.statistic == approx(np.average(levin, weights=x.sum(1)))
    assert result.table["attributable_risk"].sum() == approx(result.statistic)
    rng = np.random.default_rng(1)  # The interval against a plain bootstrap.
    baseline = rng.multinomial(x.sum(), x.ravel() / x.sum(), 20_000)[:, [2, 5]]
    shares = rng.binomial(y.sum(1), y[:, 2] / y.sum(1), (20_000, 2)) / y.sum(1)
    resampled = 1 - (baseline / shares).sum(1) / x.sum()
    assert result.interval == approx(np.quantile(resampled, [0.025, 0.975]), abs=0.004)


@pytest.mark.parametrize(
    ("levels", "baseline"),
    [
        (["No", "Yes"], "No"),
        (["ate", "never"], "never"),
        (["exposed", "x"], "x"),
        (["a", "b"], "b"),
    ],
)
def test_the_baseline_is_stated_and_does_not_depend_on_row_order(levels, baseline):
    table = pd.DataFrame({"level": levels, "cases": [5, 9], "controls": [7, 12]})
    for rows in (table, table[::-1]):
        result = risk.odds_ratio(rows)
        assert result.settings["reference"] == baseline
        assert f"'{baseline}'" in result.notes[0]
    with pytest.raises(InputError, match="--reference"):
        risk.odds_ratio(table, reference="other")


@pytest.mark.parametrize(
    ("test", "method"), [(risk.odds_ratio, "normal"), (risk.chi_square, "chi2")]
)
def test_an_approximation_warns_where_only_it_is_significant(test, method):
    assert stats.fisher_exact([[25, 16], [15, 24]]).pvalue > 0.05
    borderline = test([25, 15], [16, 24], method=method)
    assert borderline.pvalue < 0.05
    assert "the exact test is not" in borderline.warnings[0]
    assert test([30, 10], [16, 24], method=method).warnings == ()
