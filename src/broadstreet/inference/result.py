"""What every method returns."""

import html
import math
import os
import sys
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from broadstreet._types import Floats
from broadstreet.data.ledger import Ledger
from broadstreet.inference.hook import report_layer
from broadstreet.inference.jsonable import jsonable, public_fields
from broadstreet.inference.wording import describe_pvalue, format_number, format_pvalue

FORMAT_VERSION = 1
_ROWS_PRINTED = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of one method. Methods with more to say add fields in a subclass.

    Attributes:
        test: The function's name.
        finding: The outcome in plain words.
        statistic: The test statistic; None where it is undefined.
        expected: Its mean under the null, where known.
        variance: Its variance under the null, where known.
        pvalue: Above 0 and at most 1; None where the statistic is undefined.
        method: How the p-value was found.
        alternative: What a small p-value points to.
        replicates: How many data sets were simulated, if any were.
        seed: The seed that repeats the simulation.
        table: A row for each area, case or series, where the method has parts.
        warnings: Assumptions that these data strain.
        notes: Choices made on the user's behalf.
        settings: The options that define the analysis.
        inputs: What became of the rows of each input.
    """

    test: str
    finding: str
    statistic: float | None
    expected: float | None = None
    variance: float | None = None
    pvalue: float | None = None
    method: str | None = None
    alternative: str | None = None
    replicates: int | None = None
    seed: int | None = None
    table: pd.DataFrame | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[Ledger, ...] = ()
    _simulated: Floats | None = None  # the replicates' statistics, for the figure of the null

    def __post_init__(self) -> None:
        if self.statistic is None or math.isnan(self.statistic):
            object.__setattr__(self, "statistic", None)
            object.__setattr__(self, "pvalue", None)
        if self.pvalue is not None:
            if not -1e-9 <= self.pvalue <= 1 + 1e-6:
                raise ArithmeticError(f"{self.test} computed the p-value {self.pvalue}")
            # A far tail can underflow, and a sum of probabilities can round past 1.
            object.__setattr__(
                self, "pvalue", min(max(float(self.pvalue), sys.float_info.min), 1.0)
            )
        from_inputs = [text for ledger in self.inputs for text in ledger.warnings]
        object.__setattr__(self, "warnings", tuple(dict.fromkeys([*from_inputs, *self.warnings])))

    def to_dict(self) -> dict[str, Any]:
        """Return the result as it appears in JSON, with None for a missing number."""
        return {"format_version": FORMAT_VERSION, **jsonable(public_fields(self))}

    def plot(self) -> Any:
        """Return the result's main Plotly figure."""
        return report_layer().plot(self)

    def save(
        self, directory: str | os.PathLike[str], *, public: bool = False, hide_below: int = 5
    ) -> Path:
        """Write report.html, result.json, tables and map layers, and return the report's path.

        Args:
            directory: The folder to write into; it is made if need be.
            public: Leave out case locations and line lists, and hide small counts.
            hide_below: In a public report, counts under this are hidden.
        """
        path: Path = report_layer().save(self, directory, public=public, hide_below=hide_below)
        return path

    def _figures(self) -> list[tuple[str, str]]:
        """Return the labelled numbers that a printout or report lists under the finding."""
        skipped = {"pvalue", "replicates"}
        rows = [
            (name.replace("_", " "), str(value) if name == "seed" else text)
            for name, value in public_fields(self).items()
            if name not in skipped and (text := _number_text(value))
        ]
        if self.pvalue is not None:
            how = describe_pvalue(self.method, self.alternative, self.replicates)
            rows.append(("p-value", f"{format_pvalue(self.pvalue)} ({how})"))
        return rows

    def _printed_table(self) -> pd.DataFrame | None:
        return self.table

    def _text(self) -> str:
        """Return the printout, without notes and warnings."""
        figures = self._figures()
        width = max((len(label) for label, _ in figures), default=0)
        parts = [
            textwrap.fill(f"{self.test}: {self.finding}", 100),
            "\n".join(f"  {label:<{width}}  {text}" for label, text in figures),
        ]
        table = self._printed_table()
        if table is not None and len(table):
            parts.append(
                table.head(_ROWS_PRINTED).to_string(
                    index=any(table.index.names), float_format=format_number, na_rep="-"
                )
            )
            if len(table) > _ROWS_PRINTED:
                parts[-1] += f"\n... and {len(table) - _ROWS_PRINTED:,} more rows"
        return "\n\n".join(filter(None, parts))

    def __repr__(self) -> str:
        remarks = [f"Note: {n}" for n in self.notes] + [f"Warning: {w}" for w in self.warnings]
        return "\n".join([self._text(), *(textwrap.fill(remark, 100) for remark in remarks)])

    def _repr_html_(self) -> str:
        table = self._printed_table()
        parts = [f"<p><b>{html.escape(self.test)}</b>: {html.escape(self.finding)}</p>"]
        parts.append(pd.DataFrame(self._figures()).to_html(header=False, index=False))
        if table is not None and len(table):
            parts.append(table.to_html(max_rows=2 * _ROWS_PRINTED, float_format=format_number))
        parts += [f"<p>Note: {html.escape(text)}</p>" for text in self.notes]
        parts += [f"<p><b>Warning:</b> {html.escape(text)}</p>" for text in self.warnings]
        return "\n".join(parts)


def _number_text(value: object) -> str | None:
    """Show a number or an interval; anything else is not a figure."""
    plain = jsonable(value) if not isinstance(value, pd.DataFrame | Mapping | float) else value
    if isinstance(plain, int | float) and not isinstance(plain, bool):
        return format_number(plain)
    if isinstance(value, tuple) and len(value) == 2 and all(isinstance(v, float) for v in value):
        return f"{format_number(value[0])} to {format_number(value[1])}"
    return None
