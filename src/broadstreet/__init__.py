"""Are these cases clustered, where, since when, and how sure can we be?

The public interface is `__all__` here and in the five method packages. The rest is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from broadstreet._errors import InputError
from broadstreet._version import __version__

if TYPE_CHECKING:
    from broadstreet import interaction, risk, scan, spatial, temporal
    from broadstreet.data.areas import Areas
    from broadstreet.data.cases import Cases
    from broadstreet.data.neighbours import Neighbours
    from broadstreet.data.series import CountSeries
    from broadstreet.formats.examples import read_example
    from broadstreet.formats.gal import read_neighbours
    from broadstreet.formats.readers import read_areas, read_cases
    from broadstreet.formats.series import read_series
    from broadstreet.formats.tables import read_table
    from broadstreet.inference.result import Result
    from broadstreet.workflow.investigate.run import investigate
    from broadstreet.workflow.monitor.run import monitor
    from broadstreet.workflow.power.study import power
    from broadstreet.workflow.satscan import run_satscan

__all__ = [
    "Areas",
    "Cases",
    "CountSeries",
    "InputError",
    "Neighbours",
    "Result",
    "__version__",
    "interaction",
    "investigate",
    "monitor",
    "power",
    "read_areas",
    "read_cases",
    "read_example",
    "read_neighbours",
    "read_series",
    "read_table",
    "risk",
    "run_satscan",
    "scan",
    "spatial",
    "temporal",
]

# Names load on first use, so that `--help` does not wait for pandas and Numba.
_HOMES = {
    "Areas": "data.areas",
    "Cases": "data.cases",
    "CountSeries": "data.series",
    "Neighbours": "data.neighbours",
    "Result": "inference.result",
    "investigate": "workflow.investigate.run",
    "monitor": "workflow.monitor.run",
    "power": "workflow.power.study",
    "run_satscan": "workflow.satscan",
    "read_areas": "formats.readers",
    "read_cases": "formats.readers",
    "read_series": "formats.series",
    "read_table": "formats.tables",
    "read_example": "formats.examples",
    "read_neighbours": "formats.gal",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
