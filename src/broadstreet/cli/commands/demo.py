"""`broadstreet demo`: the scan on bundled real data."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from broadstreet import scan
from broadstreet.cli.builder import command_from
from broadstreet.cli.output import Output, say_json
from broadstreet.cli.terminal import say, tell, wrap
from broadstreet.formats.examples import read_example
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES

_FOLDER = Path("broadstreet-demo")
_EXAMPLES: dict[str, tuple[str, Any]] = {
    "burkitt": (
        "Burkitt's lymphoma in the West Nile district of Uganda, 1961 to 1975: where and when?",
        scan.space_time,
    ),
    "nc_sids": (
        "Sudden infant deaths in the counties of North Carolina, 1974 to 1978: where?",
        scan.spatial,
    ),
}


def demo(
    *,
    output: Output,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> dict[str, Any]:
    """Scan two real data sets that come with broadstreet, and write a report on each.

    One is a line list of Burkitt's lymphoma, with dates and places. The other has counts of sudden
    infant deaths and births by county, with polygons. The reports go into broadstreet-demo, or
    into --out.
    """
    folder = output.out or _FOLDER
    replace(output, out=folder).check()
    results = {}
    for name, (title, method) in _EXAMPLES.items():
        if not output.json:
            say(wrap(title) + "\n")
        result = method(read_example(name), replicates=replicates, seed=seed, workers=workers)
        shown = output.shown(result)
        results[name] = shown.to_dict()
        report = result.save(folder / name, public=output.public, hide_below=output.hide_below)
        if output.json:
            tell(str(report), "Report")
        else:
            say(f"{shown._text()}\n\nOpen in a browser: {report.resolve()}\n")
    return results


def _present(output: Output, results: dict[str, Any]) -> None:
    if output.json:
        say_json(results)
    else:
        say("For your own data: broadstreet scan cases.csv --out results")


command = command_from(demo, _present)
