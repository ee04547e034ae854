"""What `Result.plot` and `Result.save` do."""

from typing import Any

from broadstreet.inference.result import Result
from broadstreet.report.families import figures_of


def plot(result: Result) -> Any:
    """Return the result's main Plotly figure."""
    return figures_of(result)[0]
