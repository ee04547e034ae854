"""What `investigate` returns."""

import html
import os
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from broadstreet._errors import InputError, listing, suggestion
from broadstreet.inference.jsonable import jsonable, public_fields
from broadstreet.inference.result import FORMAT_VERSION
from broadstreet.inference.wording import format_pvalue
from broadstreet.report.investigation.findings import DiseaseFinding, Findings


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Investigation(Findings):
    """The findings for every disease. `result["measles"]` gives one disease's."""

    _noun: str

    def __getitem__(self, disease: str) -> DiseaseFinding:
        names = [found.name for found in self.diseases]
        for found in self.diseases:
            if found.name.casefold() == str(disease).casefold():
                return found
        raise InputError(
            f"There is no disease '{disease}'. There are {listing(names, 12)}."
            + suggestion(str(disease), names)
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the result as it appears in JSON, with None for a missing number."""
        return {"format_version": FORMAT_VERSION, **jsonable(public_fields(self))}

    def public(self, hide_below: int = 5) -> "Investigation":
        """Return what may be published: no case locations, small counts or what reveals them."""
        from broadstreet.workflow.investigate.public import public_investigation

        return public_investigation(self, hide_below)

    def plot(self, disease: str | None = None) -> Any:
        """Return a disease's map, or else its epidemic curve; by default the first disease's."""
        from broadstreet.report.investigation.figures import main_figure

        return main_figure(self.diseases[0] if disease is None else self[disease], self._periods)

    def save(
        self, directory: str | os.PathLike[str], *, public: bool = False, hide_below: int = 5
    ) -> Path:
        """Write report.html, result.json, tables and a map layer, and return the report's path.

        Args:
            directory: The folder to write into; it is made if need be.
            public: Leave out case locations and line lists, and hide small counts.
            hide_below: In a public report, counts under this are hidden.
        """
        from broadstreet.report.investigation.files import save_findings

        shown = self.public(hide_below) if public else self
        inputs = [path for ledger in self.inputs for path in ledger.paths]
        return save_findings(shown, shown.to_dict(), directory, inputs)

    def _printed_table(self) -> pd.DataFrame:
        """The diseases; or if there is only one, its tests."""
        if len(self.diseases) > 1:
            rows = [
                [
                    found.name,
                    found.status,
                    "-" if found.cases is None else f"{found.cases:,}",
                    _pvalue(found.pvalue),
                    _pvalue(found.adjusted_pvalue),
                ]
                for found in self.diseases
            ]
            return pd.DataFrame(rows, columns=["disease", "finding", "cases", "p", "adjusted p"])
        rows = [
            [
                test.title + " (primary)" * test.primary,
                test.about,
                test.verdict,
                _pvalue(test.pvalue),
            ]
            for test in self.diseases[0].tests
        ]
        return pd.DataFrame(rows, columns=["test", "clustering in", "verdict", "p"])

    def _text(self) -> str:
        """Return the printout, without notes and warnings."""
        table = self._printed_table()
        columns = [[str(name), *table[name]] for name in table] if len(table) else []
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
        parts = [textwrap.fill(self.finding, 100, break_on_hyphens=False)]
        parts.append("\n".join("  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True)))
        if len(self.diseases) > 1:
            told = (f"{found.name}: {found.finding}" for found in self.diseases if found.announced)
            parts += [textwrap.fill(text, 100, break_on_hyphens=False) for text in told]
        return "\n\n".join(filter(None, parts))

    def _remarks(self) -> list[str]:
        return [f"Note: {n}" for n in self.notes] + [f"Warning: {w}" for w in self.warnings]

    def __repr__(self) -> str:
        return "\n".join([self._text(), "", *(textwrap.fill(r, 100) for r in self._remarks())])

    def _repr_html_(self) -> str:
        remarks = [f"<p>{html.escape(remark)}</p>" for remark in self._remarks()]
        table = self._printed_table().to_html(index=False)
        return "\n".join([f"<p><b>{html.escape(self.finding)}</b></p>", table, *remarks])


def _pvalue(pvalue: float | None) -> str:
    return "-" if pvalue is None else format_pvalue(pvalue)
