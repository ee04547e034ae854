"""Finds the figures and map layers that a result's family of methods offers.

Each `report/figures/<family>.py` has `FIGURES`, and perhaps `LAYERS`, keyed by test name.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from broadstreet.inference.result import Result
from broadstreet.report.figures import null
from broadstreet.report.public_parts import PublicResult
from broadstreet.scan._result import ScanResult

if TYPE_CHECKING:
    import plotly.graph_objects as go

    from broadstreet.report.layers import Layer

FAMILIES = ("risk", "temporal", "interaction", "spatial", "power")


def figures_of(result: Result) -> list["go.Figure"]:
    """Return the figures, the main one first. Only a public result may have none."""
    draw = _entry(result, "FIGURES")
    figures = list(draw(result)) if draw else []
    if (simulated := null.null_distribution(result)) is not None:
        figures.append(simulated)
    if not figures and not (isinstance(result, PublicResult) and result.statistic is None):
        figures.append(null.statistic_alone(result))
    return figures


def layers_of(result: Result) -> dict[str, "Layer"]:
    """Return the result's map layers by file name, without the extension."""
    build = _entry(result, "LAYERS")
    return dict(build(result)) if build else {}


def _entry(result: Result, registry: str) -> Any:
    """A subclass names its family by where it lives; a plain Result is sought in each."""
    own = [family for family in FAMILIES if f".{family}." in type(result).__module__]
    if isinstance(result, ScanResult):
        own = ["scan"]
    elif isinstance(result, PublicResult):
        own = ["public"]
    for family in own or FAMILIES:
        name = f"broadstreet.report.figures.{family}"
        if find_spec(name) and result.test in (module := import_module(name)).FIGURES:
            return getattr(module, registry, {}).get(result.test)
    return None
