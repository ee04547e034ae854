"""Shepherd's (2001) simulation tables, reproduced and timed, and the coverage of k²'s interval.

Run with `python -m benchmarks.speed_risk`. The status is 1 if a figure misses its target.
"""

import argparse
import math
import sys
import time

import numpy as np
from scipy import special

from benchmarks.timing import print_table
from broadstreet import risk
from broadstreet.inference.streams import Streams
from broadstreet.risk._chi_square import pearson
from broadstreet.risk._k2 import gamma_pvalues
from broadstreet.risk._moments import finite_k2, log_interval
from broadstreet.risk._study import from_lists

HER_RUNS = 1000
OUR_RUNS = 20_000
EVEN, SKEWED = [0.2] * 5, [0.5, 0.2, 0.15, 0.1, 0.05]

# Table 4.1: the cases' and controls' shares for each k².
POPULATIONS = {
    0.0: (EVEN, EVEN),
    0.049: ([0.1, 0.16, 0.31, 0.27, 0.16], [0.07, 0.11, 0.33, 0.28, 0.21]),
    0.109: ([0.21, 0.16, 0.17, 0.34, 0.12], [0.22, 0.22, 0.22, 0.21, 0.13]),
    0.201: ([0.062, 0.222, 0.242, 0.352, 0.122], [0.23, 0.23, 0.22, 0.23, 0.09]),
    0.308: ([0.14, 0.21, 0.29, 0.16, 0.2], [0.2, 0.3, 0.15, 0.25, 0.1]),
    0.399: ([0.27, 0.18, 0.35, 0.15, 0.05], SKEWED),
    0.504: ([0.2, 0.3, 0.25, 0.15, 0.1], [0.4, 0.15, 0.1, 0.2, 0.15]),
    0.625: (SKEWED, EVEN),
    0.746: (EVEN, SKEWED),
    0.799: ([0.02, 0.13, 0.5, 0.05, 0.3], EVEN),
    0.901: ([0.13, 0.22, 0.3, 0.15, 0.2], SKEWED),
}
# Cases, controls, and the simulated mean and variance as printed. The last variance of Table 3.2
# is illegible in our copy.
TABLE_3_2 = [
    (100, 100, "0.08203", "0.003963"),
    (500, 500, "0.01574", "0.000123"),
    (1000, 1000, "0.00855", "0.000037"),
    (3000, 3000, "0.00257", "0.000003"),
    (5000, 5000, "0.00156", "0.000001"),
    (50, 100, "0.12351", "0.008968"),
    (300, 500, "0.02152", "0.000225"),
    (500, 800, "0.01351", "0.000101"),
    (1000, 3000, "0.00532", "0.000014"),
    (5000, 7000, "0.00137", None),
]
TABLE_3_5 = [
    (100, 100, "0.742", "0.1283"),
    (500, 500, "0.647", "0.0197"),
    (1000, 1000, "0.634", "0.0089"),
    (3000, 3000, "0.629", "0.0029"),
    (5000, 5000, "0.626", "0.0017"),
]
# The power at each level, with 100 in each group: k² referred to the gamma, then chi-square.
LEVELS = (0.01, 0.025, 0.05, 0.1)
TABLE_4_24 = {
    0.0: (0.015, 0.027, 0.051, 0.099, 0.011, 0.021, 0.033, 0.085),
    0.049: (0.130, 0.191, 0.276, 0.367, 0.042, 0.086, 0.172, 0.274),
    0.109: (0.240, 0.330, 0.406, 0.532, 0.180, 0.269, 0.372, 0.496),
    0.201: (0.533, 0.685, 0.786, 0.881, 0.678, 0.782, 0.856, 0.924),
    0.308: (0.715, 0.793, 0.852, 0.905, 0.605, 0.725, 0.809, 0.882),
    0.399: (0.850, 0.896, 0.935, 0.956, 0.778, 0.853, 0.913, 0.951),
    0.504: (0.929, 0.960, 0.982, 0.990, 0.888, 0.938, 0.970, 0.985),
    0.625: (0.978, 0.989, 0.997, 0.999, 0.973, 0.993, 0.997, 0.999),
    0.746: (0.981, 0.993, 0.997, 0.999, 0.964, 0.985, 0.995, 0.998),
    0.799: (0.999, 0.999, 0.999, 1.000, 0.999, 1.000, 1.000, 1.000),
    0.901: (0.999, 1.000, 1.000, 1.000, 0.999, 1.000, 1.000, 1.000),
}


def studies(k2, m, n, runs=OUR_RUNS):
    streams, (q, p) = Streams.of(1, range(runs)), POPULATIONS[k2]
    return streams.multinomial(m, q), streams.multinomial(n, p)


def errors_away(printed: str, values) -> float:
    """How many of her standard errors a printed figure lies from our mean, rounding aside."""
    rounding = 0.5 * 10.0 ** -len(printed.partition(".")[2])
    gap = max(abs(float(printed) - values.mean()) - rounding, 0.0)
    return gap and gap / (values.std() / math.sqrt(HER_RUNS))


def moment_rows(name, k2, table):
    for m, n, mean, variance in table:
        estimates = finite_k2(*studies(k2, m, n))
        squares = (estimates - estimates.mean()) ** 2
        for figure, printed, values in (("mean", mean, estimates), ("variance", variance, squares)):
            if printed:
                setting = f"{figure}, m = {m}, n = {n}"
                yield name, setting, printed, float(values.mean()), errors_away(printed, values)


def power_rows():
    for k2, powers in TABLE_4_24.items():
        x, y = studies(k2, 100, 100)
        tests = {"k²": gamma_pvalues(x, y), "chi-square": special.chdtrc(4, pearson(x, y))}
        cells = [(test, level) for test in tests for level in LEVELS]
        for (test, level), hers in zip(cells, powers, strict=True):
            rejected, printed = 1.0 * (tests[test] <= level), f"{hers:.3f}"
            # Near 1 her error is better judged from her own count of misses.
            error = math.sqrt(max(rejected.var(), hers * (1 - hers)) / HER_RUNS)
            gap = abs(hers - rejected.mean())
            setting = f"{test}, k² = {k2}, level {level}"
            yield "4.24", setting, printed, float(rejected.mean()), gap and float(gap / error)


def shepherd_tables():
    return [
        *moment_rows("3.2", 0.0, TABLE_3_2),
        *moment_rows("3.5", 0.625, TABLE_3_5),
        *power_rows(),
    ]


def coverage(k2, size, runs):
    """Return the shares of 95% intervals that cover k², lie above it and lie below it."""
    q, p = map(np.array, POPULATIONS[k2])
    truth = math.log1p(((q - p) ** 2 / p).sum())
    tables = zip(*studies(k2, size, size, runs), strict=True)
    lower, upper = np.transpose([log_interval([from_lists(x, y)], 0.95) for x, y in tables])
    above, below = float(np.mean(lower > truth)), float(np.mean(upper < truth))
    return 1 - above - below, above, below


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peer", action="store_true", help="no effect: k² has no peer")
    parser.add_argument("--all", action="store_true", help="list every figure of the tables")
    parser.add_argument("--sets", type=int, default=4000, help="studies for each coverage")
    options = parser.parse_args()

    risk.power(EVEN, EVEN, n_cases=10, method="gamma", seed=1)  # loads the kernels
    started, cpu_started = time.perf_counter(), time.process_time()
    rows = shepherd_tables()
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu_started
    names = dict.fromkeys(row[0] for row in rows)
    worst = [max((row for row in rows if row[0] == name), key=lambda r: r[-1]) for name in names]
    header = [
        "Table",
        "Figure",
        "Shepherd",
        f"Ours ({OUR_RUNS:,} runs)",
        "Her standard errors apart",
    ]
    print(f"{len(rows)} figures in {seconds:.2f} s ({cpu:.2f} s of CPU); each table's farthest:\n")
    print_table(header, rows if options.all else worst)

    settings = [(k2, size) for k2 in (0.0, 0.049, 0.625) for size in (50, 200, 5000)]
    covered = [(*setting, *coverage(*setting, options.sets)) for setting in settings]
    print(f"\nCoverage of the 95% interval in {options.sets:,} studies:\n")
    print_table(["k²", "Per group", "Covers", "Lies above", "Lies below"], covered)
    floor = 0.95 - 3 * math.sqrt(0.95 * 0.05 / options.sets)
    return int(seconds >= 10 or max(r[-1] for r in worst) > 4 or min(r[2] for r in covered) < floor)


if __name__ == "__main__":
    sys.exit(main())
