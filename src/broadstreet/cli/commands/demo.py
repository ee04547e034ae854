"""`broadstreet demo`: `investigate` on bundled real data."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from broadstreet.cli.builder import command_from
from broadstreet.cli.commands.investigate import show
from broadstreet.cli.first_run import compile_ahead
from broadstreet.cli.output import Output, say_json
from broadstreet.cli.terminal import say, tell, wrap
from broadstreet.formats.examples import read_example
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.workflow.investigate.run import investigate

_FOLDER = Path("broadstreet-demo")
_EXAMPLES = {
    "burkitt": "Burkitt's lymphoma in West Nile, Uganda, 1961 to 1975: where and when?",
    "nc_sids": "Sudden infant deaths in the counties of North Carolina, 1974 to 1978: where?",
}


def demo(
    *,
    output: Output,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> dict[str, Any]:
    """Investigate two real data sets that come with broadstreet, and write a report on each.

    One is a line list of Burkitt's lymphoma, with dates and places. The other has counts of sudden
    infant deaths and births by county, with polygons. The reports go into broadstreet-demo, or
    into --out.
    """
    folder = output.out or _FOLDER
    replace(output, out=folder).check()
    compile_ahead()
    results = {}
    for name, title in _EXAMPLES.items():
        if not output.json:
            say(wrap(title) + "\n")
        data: Any = read_example(name)
        result = investigate(data, replicates=replicates, seed=seed, workers=workers)
        shown, report = show(replace(output, out=folder / name), result)
        results[name] = shown.to_dict()
        if output.json:
            tell(str(report), "Report")
        else:
            say(f"\nOpen in a browser: {Path(str(report)).resolve()}\n")
    return results


def _present(output: Output, results: dict[str, Any]) -> None:
    if output.json:
        say_json(results)
    else:
        say("For your own data: broadstreet investigate cases.csv --out results")


command = command_from(demo, _present)
