"""What all public results share. They are built up from what may be shown, never cut down."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from broadstreet._errors import counted
from broadstreet.data.ledger import Ledger
from broadstreet.inference.result import Result
from broadstreet.inference.wording import SIGNIFICANCE

T = TypeVar("T")

# Options that describe an analysis and cannot hold a count, an id or an address.
_SETTINGS = frozenset(
    """adjust adjust_earlier alpha confidence disease distance distance_unit end factor
    include_spatial include_temporal iterative max_areas max_duration max_radius max_risk max_share
    min_cases min_duration min_risk model overlap penalty prospective rate_type rates shape start
    strata time time_unit trend unit weekday""".split()  # noqa: SIM905
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PublicResult(Result):
    """A result that may be published. A hidden number is None.

    Attributes:
        hide_below: Counts under this are hidden.
        significant: Whether p is at most 0.05, which is told even where p is hidden.
    """

    hide_below: int
    significant: bool | None

    def _figures(self) -> list[tuple[str, str]]:
        return [row for row in super()._figures() if row[0] != "hide below"]

    def _printed_table(self) -> pd.DataFrame | None:
        """A blank prints as a dash only if it is NaN."""
        if self.table is None:
            return None
        return self.table.astype(object).where(self.table.notna(), math.nan)


@dataclass(frozen=True)
class PublicLedger(Ledger):
    """An input's name and, where no small count follows from them, its numbers of rows."""

    counts: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        blank: dict[str, Any] = {
            "rows_read": None,
            "rows_used": None,
            "columns": {},
            "notes": [],
            "left_out": [],
        }
        return {"source": self.source, **blank, **self.counts}


def built_from(kind: type[T], **shown: Any) -> T:
    """Make a dataclass whose other fields, including any added later, are None or defaults."""
    required = {
        field.name: None
        for field in dataclasses.fields(kind)  # type: ignore[arg-type]
        if field.default is field.default_factory is dataclasses.MISSING
    }
    return kind(**(required | shown))


def common_fields(result: Result, hide_below: int, *, count_rows: bool = False) -> dict[str, Any]:
    """Return what every public result keeps. Notes and warnings may quote anything, so they go."""
    warnings = []
    if result.warnings:
        warnings.append(
            f"The full report has {counted(len(result.warnings), 'warning')}, left out here. "
            "Read it before relying on this result."
        )
    return {
        "test": result.test,
        "method": result.method,
        "alternative": result.alternative,
        "replicates": result.replicates,
        "seed": result.seed,
        "hide_below": hide_below,
        "significant": is_significant(result.pvalue),
        "warnings": tuple(warnings),
        "notes": (
            f"Counts under {hide_below} are hidden, with the figures that would reveal them. "
            "Case locations, ids and row numbers are left out.",
        ),
        "settings": {k: v for k, v in result.settings.items() if k in _SETTINGS},
        "inputs": tuple(_ledger(ledger, hide_below, count_rows) for ledger in result.inputs),
    }


def is_significant(pvalue: float | None) -> bool | None:
    return None if pvalue is None or math.isnan(pvalue) else pvalue <= SIGNIFICANCE


def verdict_without_pvalue(pvalue: float | None, claim: str) -> str:
    significant = is_significant(pvalue)
    if significant is None:
        return f"These data cannot tell whether {claim}."
    strength, bound = ("evidence", "≤") if significant else ("no clear evidence", ">")
    return f"There is {strength} that {claim} (p {bound} {SIGNIFICANCE})."


def rounded(value: Any, digits: int = 3) -> Any:
    """Keep a few significant digits: the last ones of a ratio can give away its two counts."""
    if isinstance(value, tuple):
        return tuple(rounded(item, digits) for item in value)
    return float(f"{value:.{digits}g}") if isinstance(value, numbers.Real) else value


def _ledger(ledger: Ledger, hide_below: int, count_rows: bool) -> PublicLedger:
    counts: dict[str, Any] = {}
    sizes = [len(group.rows) for group in ledger.left_out]
    if count_rows and min([ledger.rows_used, *sizes]) >= hide_below:
        counts = {"rows_read": ledger.rows_read, "rows_used": ledger.rows_used}
    return PublicLedger(ledger.source, 0, counts=counts)
