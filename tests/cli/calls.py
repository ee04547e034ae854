"""One call of each public method, on the files that the `cli` fixture writes."""

from importlib import import_module

import broadstreet as bs
from broadstreet._packages import METHOD_PACKAGES
from broadstreet.cli.parameters import parameters_of

PACKAGES = [import_module(name) for name in METHOD_PACKAGES]
FUNCTIONS = {n.replace("_", "-"): getattr(p, n) for p in PACKAGES for n in p.__all__}
cases, areas, series, table = bs.read_cases, bs.read_areas, bs.read_series, bs.read_table

CLOSE = {"distance": 2, "time": "7d"}
# The reader and name of each file, and the options as Python takes them.
CALLS = {
    "spatial": ([(areas, "counts")], {"max_share": 0.3}),
    "temporal": ([(cases, "cases")], {"unit": "week"}),
    "space-time": ([(cases, "by_area"), (areas, "areas")], {"prospective": True}),
    "choose-test": ([(series, "one")], {}),
    "dat": ([(series, "series")], {}),
    "emm": ([(series, "one")], {"window": 2}),
    "empty-cells": ([(series, "one")], {"below": 3}),
    "naus-scan": ([(series, "cases")], {"window": "5d", "event_times": True}),
    "larsen": ([(series, "cases")], {}),
    "grimson": ([(series, "one")], {"threshold": 5}),
    "bailar": ([(series, "one")], {"lag": 2}),
    "goldstein-cuzick": ([(series, "two")], {}),
    "grimson-composition": ([(series, "one")], {}),
    "pinkel-nefzger": ([(series, "one")], {}),
    "dat-rates": ([(series, "series"), (table, "people_at_risk")], {}),
    "dat-multivariate": ([(table, "rates")], {"linkage": "average"}),
    "concordance": ([(series, "series")], {"pair": ["a", "c"]}),
    "concordance-matrix": ([(series, "series")], {}),
    "concordance-pooled": ([(series, "series")], {}),
    "concordance-product": ([(series, "series")], {}),
    "cusum": ([(series, "one")], {"baseline": 4}),
    "shewhart": ([(series, "one")], {"baseline": 4.5}),
    "ewma": ([(series, "one")], {"baseline": 4, "run_length": 20}),
    "historical-limits": ([(series, "weekly")], {}),
    "tango": ([(areas, "counts")], {"scale": [2, 4]}),
    "moran": ([(areas, "counts")], {"value": "count", "weights": "knn:3"}),
    "geary": ([(areas, "counts"), (bs.read_neighbours, "pairs")], {}),
    "local-moran": ([(areas, "counts")], {"weights": "band:3", "standardise": False}),
    "cuzick-edwards": ([(cases, "controls")], {"k": [1, 3]}),
    "besag-newell": ([(areas, "counts")], {"k": 15}),
    "focused": ([(areas, "counts")], {"source": [-1.5, 2], "offset": 1}),
    "sir": ([(areas, "counts")], {"area": ["01001", "01002"]}),
    "knox": ([(cases, "cases")], {"distance": [1, 2], "time": "7d"}),
    "mantel": ([(cases, "cases")], {"space_constant": 1, "time_constant": "2d"}),
    "jacquez": ([(cases, "diseases")], {"k": 2, "disease": "flu"}),
    "knox-table": ([(cases, "cases")], {"distance": [2, 4], "time": ["7d", "2w"]}),
    "ridit": ([(cases, "cases"), (cases, "more")], {"bands": [2, 4]}),
    "barton-david": ([(cases, "cases")], {"gap": "2d"}),
    "local-knox": ([(cases, "cases")], CLOSE),
    "prospective-knox": ([(cases, "cases")], CLOSE),
    "pike-smith": (
        [(cases, "cases")],
        {"infective": ["-4d", "4d"], "susceptible": [-14, -8], "distance": 2},
    ),
    "pike-smith-controls": ([(table, "contacts"), (table, "people")], {}),
    "lloyd-roberts": ([(cases, "controls")], {"distance": 2}),
    "klauber": (
        [(cases, "cases"), (cases, "more"), (cases, "controls")],
        {"space_constant": 1, "time_constant": 2},
    ),
    "mantel-matrices": ([(table, "x"), (table, "y")], {"ranks": True}),
    "odds-ratio": ([(table, "risk")], {"reference": "yes"}),
    "mantel-haenszel": ([(table, "crossed")], {"factor": "a", "strata": "b"}),
    "relative-risk": ([(table, "risk")], {"design": "cohort"}),
    "chi-square": ([(table, "risk")], {"method": "montecarlo"}),
    "k2": ([(table, "risk")], {"confidence": 0.9}),
    "combine": ([(table, "crossed")], {"sir": 2.5}),
    "compare": ([(table, "crossed")], {"factor": ["b", "a"]}),
    "attributable-risk": ([(table, "risk")], {}),
    "power": ([(table, "risk")], {"n_cases": 100, "method": "gamma"}),
    "sample-size": ([(table, "risk")], {"power": 0.9, "method": "noncentral"}),
}


def typed(keyword, value):
    name = keyword.replace("_", "-")
    if isinstance(value, bool):
        return [f"--{name}" if value else f"--no-{name}"]
    return [f"--{name}", ",".join(map(str, value)) if isinstance(value, list) else str(value)]


def simulates(name):
    return "replicates" in {parameter.name for parameter in parameters_of(FUNCTIONS[name])}


def command(name):
    """Return the method's command line, word by word."""
    files, options = CALLS[name]
    options = options | ({"replicates": 99} if simulates(name) else {})
    words = [word for pair in options.items() for word in typed(*pair)]
    return [f"test {name} --json", *(f"{file}.csv" for _, file in files), *words]
