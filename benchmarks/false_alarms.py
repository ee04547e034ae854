"""How often the charts cry wolf on seasonal counts, when they estimate their own baseline.

python -m benchmarks.false_alarms [--sets 20] [--run-length 100]
"""

import argparse
import itertools
import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from broadstreet import temporal

CHARTS = {
    "cusum": partial(temporal.cusum, reset=True, replicates=1),
    "ewma": partial(temporal.ewma, reset=True, replicates=1),
    "shewhart": temporal.shewhart,
    "historical_limits": partial(temporal.historical_limits, years=2),
}
WEEKDAYS = np.array([1.4, 1.2, 1.1, 1.1, 1.1, 0.6, 0.4])
# The mean count in a period, and the overdispersion.
LEVELS = ((0.1, 0.0), (3.0, 0.0), (3.0, 0.3), (40.0, 0.05))


def ordinary_series(rng, days: int, level: float, overdispersion: float) -> pd.Series:
    """Make four years with a season, weekdays and 3% growth a year, but no outbreak."""
    dates = pd.date_range("2018-01-01", periods=1461 // days, freq=f"{days}D")
    years = np.arange(len(dates)) * days / 365.25
    season = 0.4 + 2 * np.exp(2 * (np.cos(2 * np.pi * (years + rng.random())) - 1))
    means = level * season * 1.03**years * (WEEKDAYS[dates.day_of_week] if days == 1 else 1)
    if overdispersion:
        means *= rng.gamma(1 / overdispersion, overdispersion, len(dates))
    return pd.Series(rng.poisson(means), dates)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=20, help="daily; five times as many weekly")
    parser.add_argument("--run-length", type=float, default=100)
    options = parser.parse_args()
    rng, failed = np.random.default_rng(1), False
    print(f"New alarms in {options.run_length:g} periods; the promise is at most 1.")
    for days, (level, overdispersion) in itertools.product((1, 7), LEVELS):
        sets = options.sets * (1 if days == 1 else 5)
        series = [ordinary_series(rng, days, level, overdispersion) for _ in range(sets)]
        rates = []
        for name, chart in CHARTS.items():
            table = pd.concat(chart(one, run_length=options.run_length).table for one in series)
            alarms, promised = table["new_alarm"].sum(), table["limit"].count() / options.run_length
            failed |= alarms > stats.poisson.isf(0.001, promised)
            rates.append(f"{name} {alarms / promised:.2f}")
        print(f"{days}d, mean {level:>4}, overdispersion {overdispersion:<4}", *rates, sep=" | ")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
