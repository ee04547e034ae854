import _thread
import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse, stats

from broadstreet import InputError
from broadstreet.inference import pvalues
from broadstreet.inference.mantel_moments import MatrixTotals, mantel_moments
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.parallel import checkpoint, run_tasks


def draw(streams):
    return streams.uniform(3)


def test_workers_batches_and_executors_change_nothing():
    alone = MonteCarlo.plan(101, 5, 1).run(draw, cost=1)
    assert np.array_equal(alone, MonteCarlo.plan(101, 5, 3).run(draw, cost=1e6))
    assert np.array_equal(alone[:50], MonteCarlo.plan(50, 5, 2).run(draw, cost=1e5, batch_size=7))
    with ThreadPoolExecutor(2) as executor:
        assert np.array_equal(alone, MonteCarlo.plan(101, 5, 2, executor).run(draw, cost=1))


def test_an_absent_seed_is_drawn_and_repeats_the_run():
    plan = MonteCarlo.plan(9, None, 1)
    again = MonteCarlo.plan(9, plan.seed, 1)
    assert np.array_equal(plan.run(draw, cost=1), again.run(draw, cost=1))


@pytest.mark.parametrize("options", [(0, 1, 1), (9.5, 1, 1), (9, -1, 1), (9, 1, 0)])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match="whole number"):
        MonteCarlo.plan(*options)


def test_ctrl_c_stops_running_tasks_and_starts_no_more():
    started, first = [], threading.Lock()

    def endless(task):
        started.append(task)
        if first.acquire(blocking=False):
            time.sleep(0.05)
            _thread.interrupt_main()
        while True:
            checkpoint(0.5)
            time.sleep(0.005)

    with pytest.raises(KeyboardInterrupt):
        run_tasks(endless, range(50), workers=2, label="")
    assert len(started) < 50


def test_rounding_does_not_break_a_tie():
    assert pvalues.simulated_pvalue(0.1 + 0.2, np.full(99, 0.3)) == 1
    assert pvalues.simulated_pvalue(0.3, np.full(99, 0.3), "both") == 1


def test_tails_include_the_observed_value():
    simulated = np.arange(1.0, 10)
    assert pvalues.simulated_pvalue(8, simulated, "upper") == 3 / 10
    assert pvalues.simulated_pvalue(8, simulated, "lower") == 9 / 10
    assert pvalues.simulated_pvalue(8, simulated, "both") == 6 / 10


def test_adjustments():
    raw = np.array([0.01, 0.04, np.nan, 0.03, 0.5])
    np.testing.assert_allclose(pvalues.holm(raw), [0.04, 0.09, np.nan, 0.09, 0.5])
    present = ~np.isnan(raw)
    np.testing.assert_allclose(
        pvalues.false_discovery(raw)[present], stats.false_discovery_control(raw[present])
    )


def test_minimum_p_against_plain_counting():
    rows = np.random.default_rng(1).poisson(3, (40, 4)).astype(float)
    each = np.array([(rows >= row).mean(axis=0) for row in rows])
    raw, adjusted = pvalues.minimum_p(rows[0], rows[1:])
    np.testing.assert_allclose(raw, each[0])
    np.testing.assert_allclose(adjusted, [(each.min(axis=1) <= p).mean() for p in each[0]])


@pytest.mark.parametrize("size", [2, 3, 4, 7])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_mantel_moments_equal_enumeration(size, form):
    x, y = np.random.default_rng(size).integers(0, 4, (2, size, size)).astype(float)
    off = ~np.eye(size, dtype=bool)
    sums = [(x * y[np.ix_(p, p)])[off].sum() for p in itertools.permutations(range(size))]
    moments = mantel_moments(MatrixTotals.from_matrix(form(x)), MatrixTotals.from_matrix(form(y)))
    assert moments == pytest.approx((np.mean(sums), np.var(sums)), abs=1e-9)
