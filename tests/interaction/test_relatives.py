import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from broadstreet import InputError
from broadstreet.interaction import (
    barton_david,
    jacquez,
    lloyd_roberts,
    pike_smith,
    pike_smith_controls,
    ridit,
)
from tests.interaction import plain


def nearest(distances, k):
    """Weigh each other point by its share of the first k places."""
    others = distances.round(9) + np.diag(np.full(len(distances), np.inf))
    nearer = (others[:, None, :] < others[:, :, None]).sum(axis=2)
    tied = (others[:, None, :] == others[:, :, None]).sum(axis=2)
    return plain.hollow(np.clip((k - nearer) / tied, 0, 1))


@pytest.mark.parametrize("tied", [False, True])
def test_jacquez_equals_enumeration(tied):
    cases = plain.scatter(7, 4, tied=tied)
    sums = [
        plain.sums(nearest(plain.distances(cases), k), nearest(plain.gaps(cases), k)).round(10)
        for k in (1, 2, 3)
    ]
    result = jacquez(cases, k=3)
    assert plain.figures(result) == pytest.approx(plain.summary(sums[2]))
    assert result.table["pvalue"].tolist() == pytest.approx([plain.upper(s) for s in sums])
    assert result.table["added_pvalue"][3] == pytest.approx(plain.upper(sums[2] - sums[1]))
    smallest = np.min([stats.rankdata(-s, "max") for s in sums], axis=0)
    assert result.combined_pvalue == pytest.approx(np.mean(smallest <= smallest[0]))
    assert jacquez(cases, k=[1, 2, 3]).pvalue == pytest.approx(result.combined_pvalue)
    with pytest.raises(InputError, match="at most 5"):
        jacquez(cases, k=6)


def test_jacquez_agrees_with_plain_weights_and_with_the_peer(shared, peers):
    for record in plain.records(peers, "jacquez_row_order"):
        cases, peer = plain.study(shared, record["data"]), record["result"]
        observed = jacquez(cases, k=peer["k"], replicates=1).table["observed"].to_numpy()
        space, time = plain.distances(cases), plain.gaps(cases.rename(columns={"t": "time"}))
        assert observed == pytest.approx(
            [(nearest(space, k) * nearest(time, k)).sum() for k in peer["k"]]
        )
        if (
            record["data"] == "burkitt"
        ):  # The peer breaks ties by row order, and Hagelloch is all ties.
            assert (np.array(peer["min"]) - 1 <= observed).all()
            assert (observed <= np.array(peer["max"]) + 1).all()


def test_barton_david_equals_enumeration():
    cases = plain.scatter(7, 1).assign(time=[0, 1, 2, 5, 6, 9, 9])  # a gap of just 3 is a break
    xy = cases[["x", "y"]].to_numpy()[plain.orders(7)]
    within = sum(g.shape[1] * g.var(axis=1).sum(axis=1) for g in np.split(xy, [3, 5], axis=1))
    q = 6 / 4 * within / (7 * xy[0].var(axis=0).sum())
    result = barton_david(cases, gap=3)
    assert plain.figures(result) == pytest.approx((q[0], 1, q.var(), plain.upper(-q)))
    assert (result.groups, q.mean()) == pytest.approx((3, 1))
    theta = 2 / 6 * (2 / (4 * q.var()) - 1)
    expected = stats.f.sf((6 - 4 * q[0]) / (2 * q[0]), 2 * theta, 4 * theta)
    assert barton_david(cases, gap=3, method="f").pvalue == pytest.approx(expected)
    normal = stats.norm.cdf(q[0], 1, q.std())
    assert barton_david(cases, gap=3, method="normal").pvalue == pytest.approx(normal)


def test_pike_smith_with_offsets_equals_enumeration():
    cases = plain.scatter(7, 4, tied=True)
    later = np.subtract.outer(cases["time"].to_numpy(), cases["time"].to_numpy()).T
    sums = plain.sums(plain.distances(cases) <= 2, (later >= 0) & (later <= 2))
    result = pike_smith(cases, infective=(0, 1), susceptible="-1,0", distance=2)
    assert plain.figures(result) == pytest.approx(plain.summary(sums))


def test_pike_smith_with_columns_and_two_places_equals_enumeration():
    cases, work, rng = plain.scatter(7, 1), plain.scatter(7, 2), np.random.default_rng(0)
    onset, recovered = np.sort(rng.integers(0, 20, (2, 7)), axis=0)
    overlap = (onset[:, None] <= onset - 2) & (onset - 9 <= recovered[:, None])
    sums = plain.sums(plain.distances(cases, work) <= 5, overlap)
    day = np.datetime64("2020-02-20")
    cases = cases[["x", "y"]].assign(date=day + onset, well=(day + recovered).astype(str))
    cases = cases.assign(work_x=work["x"], work_y=work["y"])
    options = {"susceptible": ["-9d", "-2d"], "distance": 5, "susceptible_place": "work_x,work_y"}
    result = pike_smith(cases, infective=[0, "well"], **options)
    assert plain.figures(result) == pytest.approx(plain.summary(sums))
    for infective, message in [
        (["well", -30], "ends before it starts"),
        ([3, 1], "earlier offset first"),
        ([0], "a first and a last"),
        ([0, "wel"], "Did you mean 'well'"),
    ]:
        with pytest.raises(InputError, match=message):
            pike_smith(cases, infective=infective, **options)


def choices(is_case, strata):
    """Every set of labels with as many cases in each stratum, the observed one first."""
    labels = np.array(list(itertools.product([0, 1], repeat=len(is_case))))
    member = np.equal.outer(strata, np.unique(strata))
    labels = labels[(labels @ member == is_case @ member).all(axis=1)]
    return labels[np.argsort((labels != is_case).any(axis=1), kind="stable")]


IS_CASE = np.array([1, 0, 1, 0, 0, 1, 1, 0, 0, 1])
SETS = np.array([1, 1, 2, 2, 2, 3, 3, 3, 3, 4])


@pytest.mark.parametrize("matched", [False, True])
def test_pike_smith_controls_equals_enumeration(matched):
    contacts = plain.hollow(np.random.default_rng(2).random((10, 10)) < 0.25)
    labels = choices(IS_CASE, SETS * matched)
    among = contacts * labels[:, :, None] * labels[:, None, :]
    gave, got = among.any(axis=2), among.any(axis=1)
    totals = [among.sum(axis=(1, 2)), gave.sum(axis=1), got.sum(axis=1), (gave | got).sum(axis=1)]
    result = pike_smith_controls(contacts, IS_CASE, strata=SETS if matched else None)
    table = result.table[["observed", "expected", "variance", "pvalue"]].to_numpy()
    assert table == pytest.approx(np.array([plain.summary(total) for total in totals]))
    names = np.array(list("qwertyuiop"))
    people = pd.DataFrame({"id": names, "case": IS_CASE, "set": SETS})[::-1]
    pairs = pd.DataFrame(names[np.argwhere(contacts)], columns=["from", "to"])
    by_id = pike_smith_controls(pairs, people, strata="set" if matched else None)
    assert plain.figures(by_id) == pytest.approx(plain.figures(result))
    with pytest.raises(InputError, match="'p' cannot be found"):
        pike_smith_controls(pairs, people[1:])


@pytest.mark.parametrize("matched", [False, True])
@pytest.mark.parametrize("tied", [False, True])
def test_lloyd_roberts_equals_enumeration(matched, tied):
    people = plain.scatter(10, 3, tied=tied).assign(case=IS_CASE, set=SETS)
    labels, strata, limit = (
        choices(IS_CASE, SETS * matched),
        "set" if matched else None,
        4 - 3 * tied,
    )
    for option, apart, unused in (
        ("distance", plain.distances(people), ["time"]),
        ("time", plain.gaps(people), ["x", "y"]),
    ):
        counts = (labels @ plain.hollow(apart <= limit) * labels).sum(axis=1) / 2
        result = lloyd_roberts(people.drop(columns=unused), strata=strata, **{option: limit})
        assert plain.figures(result) == pytest.approx(plain.summary(counts))
        if not matched:
            poisson = lloyd_roberts(people, method="poisson", **{option: limit}).pvalue
            assert poisson == pytest.approx(stats.poisson.sf(counts[0] - 1, counts.mean()))


def test_lloyd_roberts_needs_controls_and_one_threshold():
    people = plain.scatter(10).assign(case=IS_CASE)
    with pytest.raises(InputError, match="no controls"):
        lloyd_roberts(people.drop(columns="case"), distance=2)
    with pytest.raises(InputError, match="either --distance or --time"):
        lloyd_roberts(people, distance=2, time=1)
    assert lloyd_roberts(people, distance=4, strata="case").pvalue is None


def ridits(near, distant):
    return ((near[:, None] > distant) + 0.5 * (near[:, None] == distant)).mean(axis=1)


def test_ridit_equals_enumeration():
    cases, pairs = plain.scatter(6, 4, tied=True), np.triu_indices(6, 1)
    band = np.searchsorted([1, 2.5], plain.distances(cases)[pairs])
    gaps = [plain.gaps(cases)[np.ix_(order, order)][pairs] for order in plain.orders(6)]
    table = ridit(cases, bands=[1, 2.5]).table
    for number, row in enumerate(table.itertuples()):
        scores = np.array([ridits(gap[band == number], gap[band == 2]) for gap in gaps])
        means = scores.mean(axis=1)
        assert (row.ridit, row.pvalue) == pytest.approx((means[0], plain.upper(-means)))
        assert row.upper == pytest.approx(min(means[0] + 1.959964 * stats.sem(scores[0]), 1))


def test_ridit_of_two_diseases_uses_only_cross_pairs():
    cases = plain.scatter(70, 1, tied=True).assign(disease=["flu", "mumps"] * 35)
    flu, mumps = cases[::2], cases[1::2]
    apart, gaps = plain.distances(flu, mumps), plain.gaps(flu, mumps)
    expected = ridits(gaps[apart <= 1], gaps[apart > 1]).mean()
    together = ridit(cases, bands=1, disease="flu", other_disease="mumps", seed=1)
    assert together.statistic == pytest.approx(expected)
    assert together.inputs[0].rows_used == 70
    assert ridit(flu, mumps, bands=1, seed=1).pvalue == together.pvalue


def test_ridit_groups_dates_by_the_unit():
    cases = plain.scatter(50, 1)
    dated = cases.drop(columns="time").assign(
        date=np.datetime64("2001-01-01") + (365 * cases["time"]).to_numpy(int)
    )
    years = cases.assign(time=dated["date"].dt.year)
    assert ridit(dated, bands=3, unit="year").statistic == ridit(years, bands=3).statistic
