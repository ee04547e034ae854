"""Keep the measured rates, and write them into the manual."""

import json
from dataclasses import asdict
from pathlib import Path

from benchmarks.calibration import catalogue
from benchmarks.calibration.entry import SETTINGS
from benchmarks.calibration.measure import Outcome, Rates

FULL_SETS = 2000  # A shorter run is not published.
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

    lines = [PAGE.read_text(encoding="utf-8").partition(MARKER)[0] + MARKER, "", _summary(outcomes)]
    if waiting := len(names) - len(outcomes):
        lines += [f"{waiting} of the {len(names)} entries have not been measured."]
    header = ["Test", "Method", *map(str.capitalize, SETTINGS), "Power"]
    for package in catalogue.FAMILIES:
        rows = [_row(o) for o in outcomes if o.test.startswith(f"{package}.")]
        lines += ["", f"### `{package}`", ""]
        lines += [f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]]
    lines += ["", "### Functions with no p-value", ""]
    lines += [f"- `{test}` {why}." for test, why in catalogue.without_pvalue().items()]
    PAGE.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _summary(outcomes: list[Outcome]) -> str:
    def holds(outcome: Outcome) -> bool:
        return all(rates.holds for rates in outcome.settings.values())

    defaults = [outcome for outcome in outcomes if outcome.method is None]
    liberal = [outcome for outcome in outcomes if outcome.method and not holds(outcome)]
    return (
        f"**{sum(map(holds, defaults))} of the {len(defaults)} entries for defaults hold both "
        f"levels in every setting.** Of the {len(outcomes) - len(defaults)} entries for named "
        f"methods, {len(liberal)} reject too often in some setting, and "
        f"{sum(not outcome.problems() for outcome in liberal)} of those warn there."
    )


def _row(outcome: Outcome) -> list[str]:
    cells = []
    for rates in outcome.settings.values():
        text = " / ".join(f"{100 * share:.1f}" for share in rates.shares)
        if not rates.holds or not rates.holds_or_warns:
            text = f"**{text}** {'warns' if rates.holds_or_warns else 'fails'}"
        cells.append(text + " †" * (rates.sets > FULL_SETS))
    power = " / ".join(f"{100 * rates.power:.0f}" for rates in outcome.settings.values())
    test = f"`{outcome.test.partition('.')[2]}` {outcome.variant}".strip()
    return [test, f"`{outcome.method}`" if outcome.method else "default", *cells, power]
