"""How often the monitor's defaults cry wolf, and how soon they find an outbreak.

python -m benchmarks.monitor_signals [--quick] [--scale 1]

The promise of a recurrence interval of 100 days is that a disease with no outbreak is signalled
on at most 1 day in 100. The data have seasons and a weekday effect, and half the map dates its
weekend cases on the Monday. The days tried are 31 apart, so that they share no cluster.
"""

import argparse
import datetime as dt
import sys
import tempfile

import numpy as np
import pandas as pd
from scipy import stats

import broadstreet as bs
from benchmarks.synthetic import Outbreak, generate
from benchmarks.timing import print_table
from broadstreet.workflow.monitor.caseload import load
from broadstreet.workflow.monitor.config import read_config
from broadstreet.workflow.monitor.run import check_days

END = dt.date(2003, 12, 31)
TRACTS = 50
DAYS_A_SET = 50
RECURRENCE = 100
# Cases a year, and the sets of days to try. Rare diseases are quick, and most in doubt.
LEVELS = ((12, 24), (50, 10), (300, 6), (2_000, 4))
# Cases a year, and the outbreak's cases in 14 days over 3 tracts.
OUTBREAKS = ((50, 7), (300, 14), (2_000, 28))


def settings(a_year: int, years: float, seed: int, outbreaks=()) -> tuple[dict, tuple]:
    cases = round(a_year * years)
    state = generate(
        cases=cases,
        tracts=TRACTS,
        years=years,
        diseases=1,
        end=str(END),
        outbreaks=outbreaks,
        seed=seed,
    )
    rows = state.cases[["case_id", "date", "area"]]
    dates = pd.to_datetime(rows["date"])
    is_shut = (dates.dt.day_of_week > 4) & rows["area"].isin(state.tracts["area"][: TRACTS // 2])
    rows = rows.assign(date=dates + pd.to_timedelta((7 - dates.dt.day_of_week) * is_shut, "D"))
    areas = state.tracts[["area", "lat", "lon"]]
    return {"cases": rows, "areas": areas, "out": "unused", "seed": seed}, state.planted


def false_signals(a_year: int, sets: int) -> tuple[list[object], bool]:
    days = [END - dt.timedelta(31 * number) for number in range(DAYS_A_SET)]
    checks = []
    for seed in range(sets):
        config = read_config(settings(a_year, 5.25, 1000 * a_year + seed)[0])
        checks += check_days(config, load(config, END), days, None, None, drawn=False)
    if failed := [check.message for check in checks if check.outcome == "failed"]:
        raise RuntimeError(failed[0])
    longest = np.array([c._found[0].cluster["recurrence_days"] for c in checks if c._found])
    scanned = sum(check.pvalue is not None for check in checks)
    row, is_broken = [f"{a_year:,}", len(checks), scanned], False
    for interval in (RECURRENCE, 1_000, 10_000):
        count = int(np.sum(longest >= interval * (1 - 1e-9)))
        is_broken |= count > stats.binom.isf(0.001, len(checks), 1 / interval)
        row.append(f"{count} ({len(checks) / interval:.2g})")
    return row, is_broken


def detection(a_year: int, size: int, sets: int) -> list[object]:
    """An outbreak is found when most of a signal's cases are its own."""
    start, delays, seen = END - dt.timedelta(13), [], []
    for seed in range(sets):
        outbreak = Outbreak(0, str(start), days=14, cases=size, tracts=3)
        config, (planted,) = settings(a_year, 1.1, seed, [outbreak])
        checked = read_config(config)
        caseload = load(checked, END)
        for delay in range(14):
            day = start + dt.timedelta(delay)
            (check,) = check_days(checked, caseload, [day], None, None, drawn=False)
            if any(2 * len(planted & set(e.labels)) > len(e.labels) for e in check._found):
                rows = config["cases"]
                seen.append((rows["case_id"].isin(planted) & (rows["date"] <= str(day))).sum())
                delays.append(delay + 1)
                break
    quartiles = np.percentile(delays, [50, 25, 75]) if delays else [np.nan] * 3
    days = "{:g} ({:g} to {:g})".format(*quartiles)
    return [f"{a_year:,}", size, f"{len(delays)} of {sets}", days, np.median(seen or np.nan)]


def whole_replay(days: int) -> str:
    """The same through the public function, on consecutive days."""
    with tempfile.TemporaryDirectory() as out:
        config = settings(300, 1 + days / 365, 1)[0] | {"out": out}
        result = bs.monitor(config, replay=(END - dt.timedelta(days - 1), END))
    signalled = {signal.as_of for signal in result.signals if signal.status != "ended"}
    return (
        f"A replay of {days} days at 300 cases a year: {len(result.new_signals)} new signals, "
        f"and a signal on {len(signalled)} days."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only see that it runs")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of sets")
    options = parser.parse_args()
    scale = 0.04 if options.quick else options.scale
    nulls = [false_signals(level, max(1, round(sets * scale))) for level, sets in LEVELS]
    print("No outbreak: days with a signal of at least this recurrence (and the most promised).")
    header = ["Cases a year", "Days", "Days scanned", "100 days", "1,000 days", "10,000 days"]
    print_table(header, [row for row, _ in nulls])
    print(
        f"\n{whole_replay(max(10, round(120 * scale)))}\n\nOutbreaks of 14 days in 3 of 50 tracts."
    )
    header = ["Cases a year", "Extra cases", "Found", "On day (quartiles)", "Extra cases by then"]
    print_table(header, [detection(*each, max(2, round(15 * scale))) for each in OUTBREAKS])
    return int(any(is_broken for _, is_broken in nulls))


if __name__ == "__main__":
    sys.exit(main())
