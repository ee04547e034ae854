"""Dat's statistic C: the zero-one test on a whole table, given both its margins."""

import numpy as np
import pandas as pd

from broadstreet._errors import InputError
from broadstreet._types import Floats, Ints
from broadstreet.data.series import CountSeries
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.pvalues import Alternative, simulated_pvalue, tail_of
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import verdict
from broadstreet.temporal._nulls import shares_of
from broadstreet.temporal._row_tests import MOST_PANELS, Panel, SeriesResult, period_settings

_FITTING_ROUNDS = 25
_CLAIMS = {
    "clustering": "cases cluster at different times in different areas",
    "dispersion": "the areas follow one course more closely than chance would have them",
    "two-sided": "the areas' courses differ more, or less, than chance would have them",
}


def zero_one_cuts(expected: Floats) -> Ints:
    """Round half up, even where the half has lost its last digit."""
    return np.floor(expected * (1 + 1e-11) + 0.5).astype(np.int64)


def interaction_test(
    series: CountSeries, method: str | None, alternative: Alternative, plan: MonteCarlo
) -> SeriesResult:
    if method not in (None, "montecarlo"):
        raise InputError("--along interaction has only a simulated p-value. Leave out --method.")
    tail = tail_of(alternative, clustering="lower")
    all_shares = shares_of(series.weights)
    order = sorted(
        np.flatnonzero(series.counts.any(axis=1)).tolist(),
        key=lambda i: (series.counts[i].tobytes(), all_shares[i].tobytes()),
    )
    counts, shares = series.counts[order], all_shares[order]
    notes = list(series.notes)
    # The margins absorb expected counts that have one shape in every area.
    if has_one_shape := bool((shares == shares[0]).all()):
        shares = np.ones(shares.shape)
    else:
        notes.append(
            "The areas' expected counts differ in shape. They are scaled to the margins, and "
            "again for each table simulated from them."
        )
    fitted = _fit(counts, shares, has_one_shape)

    def simulate(streams: Streams) -> Floats:
        if has_one_shape:
            return _score(_same_margins(streams, counts), fitted)
        rows = zip(counts.sum(axis=1), fitted, strict=True)
        tables = np.stack([streams.multinomial(total, means) for total, means in rows], axis=1)
        return _score(tables, _fit(tables, shares, False))

    simulated, statistic = plan.run(simulate, cost=4 * counts.size), float(_score(counts, fitted))
    pvalue, spread = simulated_pvalue(statistic, simulated, tail), float(simulated.std())
    if len(order) < len(series) or not counts.any(axis=0).all():
        notes.append("Areas and periods with no case at all are not counted.")
    expected = np.zeros(series.counts.shape)
    expected[order] = fitted
    high = (series.counts >= zero_one_cuts(expected)) & (expected > 0)
    misfit = ((counts - fitted) ** 2 / np.maximum(fitted, 1.0)).sum(axis=1)
    columns = {"cases": series.counts.sum(axis=1), "statistic": high.sum(axis=1)}
    return SeriesResult(
        test="dat",
        finding=verdict(pvalue, _CLAIMS[alternative]),
        statistic=statistic,
        expected=float(simulated.mean()),
        variance=spread**2,
        z=(statistic - float(simulated.mean())) / spread if spread else None,
        pvalue=pvalue,
        method="montecarlo",
        alternative=alternative,
        **plan.record(simulated),
        table=pd.DataFrame(columns, index=pd.Index(series.ids, name="series")),
        notes=tuple(notes),
        warnings=() if spread else ("The statistic did not vary, so the test can find nothing.",),
        settings={"along": "interaction", **period_settings(series)},
        inputs=(series.ledger,),
        _panels=tuple(
            Panel(series.ids[i], series.labels, series.counts[i], expected[i], high[i], None)
            for i in np.array(order)[np.argsort(-misfit, kind="stable")[:MOST_PANELS]]
        ),
        _legend="At or above the expected count",
    )


def _score(tables: Ints, fitted: Floats) -> Floats:
    high = (tables >= zero_one_cuts(fitted)) & (fitted > 0)
    return np.asarray(high.sum(axis=(-2, -1)), dtype=np.float64)


def _fit(tables: Ints, shares: Floats, has_one_shape: bool) -> Floats:
    """Scale the shares to each table's margins; with one shape, that is row × column / total."""
    fitted = np.broadcast_to(shares, tables.shape)
    margins = [(axis, tables.sum(axis=axis, keepdims=True)) for axis in (-1, -2)]
    for axis, totals in margins * (1 if has_one_shape else _FITTING_ROUNDS):
        fitted = fitted * (totals / np.maximum(fitted.sum(axis=axis, keepdims=True), 1e-200))
    return fitted


def _same_margins(streams: Streams, counts: Ints) -> Ints:
    left = np.tile(counts.sum(axis=0), (len(streams), 1))
    tables = np.empty((len(streams), *counts.shape), dtype=np.int64)
    for row, total in enumerate(counts.sum(axis=1)):
        tables[:, row] = streams.hypergeometric(total, left)
        left -= tables[:, row]
    return tables
