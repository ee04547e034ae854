"""Keep the measured rates, and write them into the manual."""

import json
from dataclasses import asdict
from pathlib import Path

from benchmarks.calibration import catalogue
from benchmarks.calibration.entry import SETTINGS
from benchmarks.calibration.measure import Outcome, Rates

FEWEST_PUBLISHED = 400
RESULTS = Path(__file__).with_name("results.jsonl")
PAGE = Path(__file__).parents[2] / "docs" / "calibration.md"
MARKER = "<!-- The rest of this page is written by benchmarks.calibration. -->"


def stored() -> dict[str, Outcome]:
    lines = RESULTS.read_text(encoding="utf-8").splitlines() if RESULTS.exists() else []
    outcomes = []
    for record in map(json.loads, lines):
        settings = {setting: Rates(**rates) for setting, rates in record["settings"].items()}
        outcomes.append(Outcome(**{**record, "settings": settings}))
    return {outcome.name: outcome for outcome in outcomes}


def publish(fresh: list[Outcome]) -> None:
    """Replace these entries' figures, and keep those of the entries that were not run."""
    known = stored() | {outcome.name: outcome for outcome in fresh}
    names = [catalogue.name(e) for family in catalogue.FAMILIES for e in catalogue.entries(family)]
    outcomes = [known[name] for name in names if name in known]
    RESULTS.write_text("".join(json.dumps(asdict(o)) + "\n" for o in outcomes), encoding="utf-8")

    lines = [PAGE.read_text(encoding="utf-8").partition(MARKER)[0] + MARKER]
    for package in catalogue.FAMILIES:
        header = ["Test", "Method", "Sets", *map(str.capitalize, SETTINGS), "Power"]
        rows = [_row(o) for o in outcomes if o.test.startswith(f"{package}.")]
        if not rows:
            continue
        lines += ["", f"## `{package}`", ""]
        lines += [f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]]
    if waiting := len(names) - len(outcomes):
        lines += ["", f"{waiting} of the {len(names)} entries have not been measured."]
    lines += ["", "## Functions with no p-value", ""]
    lines += [f"- `{test}`: {why}" for test, why in catalogue.without_pvalue().items()]
    PAGE.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _row(outcome: Outcome) -> list[str]:
    cells = []
    for rates in outcome.settings.values():
        text = " / ".join(f"{100 * share:.1f}" for share in rates.shares)
        flagged = "warns" if rates.holds_or_warns else "fails"
        cells.append(text if rates.holds else f"**{text}** ({flagged})")
    power = " / ".join(f"{100 * rates.power:.0f}" for rates in outcome.settings.values())
    test = f"`{outcome.test.partition('.')[2]}` {outcome.variant}".strip()
    return [
        test,
        f"`{outcome.method}`" if outcome.method else "default",
        f"{outcome.sets:,}",
        *cells,
        power,
    ]
