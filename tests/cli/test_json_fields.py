"""Every nested field of the JSON stays: table columns, settings, clusters, checks and ledgers.

To pin new fields, run this file alone with the variable BROADSTREET_PIN=1.
"""

import json
import os
from pathlib import Path

import pytest

from tests.cli.calls import FUNCTIONS, command
from tests.workflow.investigate import towns
from tests.workflow.monitor import made_up

PINNED = Path(__file__).with_name("json_fields.json")
LEDGER = "inputs"


def paths(data, prefix=""):
    """Yield the dotted name of each field, but not the roles under a ledger's `columns`."""
    if isinstance(data, list):
        for item in data:
            yield from paths(item, prefix)
    elif isinstance(data, dict):
        for key, value in data.items():
            yield prefix + key
            if key != "columns":
                yield from paths(value, f"{prefix}{key}.")


def assert_pinned(name, found):
    pinned = json.loads(PINNED.read_text(encoding="utf-8"))
    if os.environ.get("BROADSTREET_PIN"):
        pinned[name] = " ".join(sorted({*pinned.get(name, "").split(), *found}))
        PINNED.write_text(json.dumps(pinned, indent=1, sort_keys=True) + "\n", encoding="utf-8")
    assert sorted(set(found)) == pinned[name].split()


def outside_ledgers(data):
    return [path for path in paths(data) if f"{LEDGER}." not in path]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_methods(cli, name):
    assert_pinned(f"test {name}", outside_ledgers(cli(*command(name)).json))


def test_ledgers(cli):
    shown = cli("test emm diseases.csv --disease flu --json").json
    assert_pinned(LEDGER, list(paths(shown[LEDGER])))


@pytest.mark.parametrize(
    "line",
    [
        "test besag-newell counts.csv --k 8 --alpha 0.5",
        "test knox cases.csv --distance 2 --time 7d --public",
        "scan cases.csv --prospective --public",
        "power counts.csv --place 01001 --simulations 10",
        "investigate towns.csv",
        "investigate towns.csv --public",
        "monitor monitor.toml --as-of 2024-06-21",
        "monitor monitor.toml --as-of 2024-06-21 --public",
    ],
)
def test_commands(cli, line):
    towns.line_list(towns.background(60), towns.outbreak(12)).to_csv("towns.csv", index=False)
    made_up.line_list().to_csv("daily.csv", index=False)
    Path("monitor.toml").write_text('cases = "daily.csv"\nout = "runs"\ntotals = "cusum"\n')
    options = "--json" if line.startswith("monitor") else "--json --replicates 99"
    assert_pinned(line, outside_ledgers(cli(f"{line} {options}").json))
