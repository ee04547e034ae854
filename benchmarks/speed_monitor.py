"""One daily run of 35 diseases over 2,200 tracts, as a whole command, with its reports.

python -m benchmarks.speed_monitor [--quick]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from benchmarks.synthetic import Outbreak, generate
from benchmarks.timing import print_table, run_command

DAY = "2003-12-31"
TARGET_SECONDS = 60
BY_TRACT = 'areas = "tracts.geojson"\n'


def daily_run(times: float, tracts: int, more: str) -> list[object]:
    cases, points = int(40_000 * times), int(24_000 * times)
    outbreaks = [Outbreak(disease, "2003-12-18", cases=25) for disease in (1, 6, 20)]
    state = generate(
        cases=cases, points=points, tracts=tracts, diseases=35, end=DAY, outbreaks=outbreaks
    )
    with tempfile.TemporaryDirectory() as folder:
        state.write(Path(folder))
        config = Path(folder, "monitor.toml")
        config.write_text(f'cases = "cases.csv"\nout = "runs"\n{more}')
        usage = run_command(
            [sys.executable, "-m", "broadstreet", "monitor", config, "--as-of", DAY]
        )
        result = json.loads(Path(folder, "runs", DAY, "result.json").read_text())
    scanned = sum(check["pvalue"] is not None for check in result["checks"])
    places = f"{tracts:,} tracts" if more else f"{points:,} points"
    figures = [scanned, len(result["signals"]), usage.seconds, round(usage.megabytes)]
    return [f"{cases:,}", places, *figures]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the first row")
    quick = parser.parse_args().quick
    daily_run(0.05, 50, BY_TRACT)  # compiles the kernels
    sizes = [(1, BY_TRACT)] if quick else [(1, BY_TRACT), (10, BY_TRACT), (1, "")]
    rows = [daily_run(times, 2_200, more) for times, more in sizes]
    print_table(
        ["Cases in 8 years", "Places", "Diseases scanned", "Signals", "Seconds", "MB"], rows
    )
    return int(rows[0][-2] > TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
