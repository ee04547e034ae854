"""Runs one test on every series, combines them, and words the result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar, get_args

import numpy as np
import pandas as pd

from broadstreet._errors import check_choice, counted, listing
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.series import CountSeries
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.pvalues import Alternative, Tail, holm, tail_of
from broadstreet.inference.result import Result
from broadstreet.inference.wording import SIGNIFICANCE, verdict
from broadstreet.temporal._nulls import Approximation, Row, Side, normal, shares_of
from broadstreet.temporal._row_pvalues import Pvalues, RowPvalues

Combine: TypeAlias = Literal["sum", "totals", "bonferroni"]
Extended = TypeVar("Extended", bound="SeriesResult")
MOST_PANELS = 4
CLAIMS = {
    "clustering": "the cases cluster in time",
    "dispersion": "the cases are spread more evenly than chance would have them",
    "two-sided": "the cases are more clustered, or more even, than chance would have them",
}


class Panel(NamedTuple):
    """One series as a figure shows it."""

    id: str
    labels: Sequence[str]
    counts: Ints
    expected: Floats | None
    marked: Bools
    pvalue: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesResult(Result):
    """A test of one or more count series. `table` has a row for each series.

    Attributes:
        z: The statistic's distance from its mean, in standard deviations.
        chi_square: For several series and an approximate p-value, the papers' combined statistic
            (|ΣS − ΣE| − 0.5)² / ΣVar. Its p-value on 1 degree of freedom is the two-sided one.
        periods: The periods that make the statistic what it is, in a test of one series.
    """

    z: float | None = None
    chi_square: float | None = None
    periods: tuple[str, ...] = ()
    _panels: tuple[Panel, ...] = ()
    _legend: str = ""  # what the marked periods are
    _axis: str = "Period"

    def _extended(self, kind: type[Extended], **changes: Any) -> Extended:
        """Return this result as a subclass, with that class's own fields."""
        return kind(**{**{f.name: getattr(self, f.name) for f in fields(self)}, **changes})

    def _printed_table(self) -> pd.DataFrame | None:
        if self.table is None or len(self.table) < 2:
            return None
        if "pvalue" not in self.table:
            return self.table
        return self.table.drop(columns="informative").sort_values("pvalue", kind="stable")


@dataclass(frozen=True)
class RowTest:
    """What one test adds to the shared machinery."""

    name: str
    rows: Callable[[CountSeries], list[Row]]
    legend: str
    clustering: Side = "upper"
    approximations: Mapping[str, Approximation] = field(default_factory=dict)
    continuity: float | None = (
        None  # the correction in the normal approximation, if that is offered
    )
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    claim: str = CLAIMS["clustering"]
    opposite: str = CLAIMS["dispersion"]
    names_periods: bool = False  # whether the finding names the marked periods
    shows_expected: bool = True

    @property
    def curves(self) -> dict[str, Approximation]:
        usual = {} if self.continuity is None else {"normal": normal(self.continuity)}
        return {**usual, **self.approximations}

    def run(
        self,
        series: CountSeries,
        method: str | None,
        alternative: Alternative,
        combine: Combine,
        plan: MonteCarlo,
    ) -> SeriesResult:
        if method is not None:
            check_choice("method", method, ["exact", "montecarlo", *self.curves])
        check_choice("combine", combine, get_args(Combine))
        tail = tail_of(alternative, clustering=self.clustering)
        pooling = combine == "totals" and len(series) > 1
        summed = combine != "bonferroni"
        each = head = _Tested(self, self.rows(series), method, tail, plan, summed and not pooling)
        notes = [*series.notes, *self.notes, *each.notes_on_rows()]
        if pooling:
            head = _Tested(self, self.rows(_pooled(series, notes)), method, tail, plan, True)
        figures = head.summed() if summed else head.most_extreme()
        panels = [*(head.panels() if pooling else ()), *each.panels()][:MOST_PANELS]
        periods = _marked_labels(panels[0]) if len(head.rows) == 1 else ()
        simulated = any(part.found.simulated is not None for part in (each, head))
        return SeriesResult(
            test=self.name,
            finding=self._finding(figures["pvalue"], alternative, each, periods),
            **figures,
            method=head.found.method,
            alternative=alternative,
            replicates=plan.replicates if simulated else None,
            seed=plan.seed if simulated else None,
            table=each.table(),
            periods=periods,
            notes=tuple(dict.fromkeys([*notes, *head.found.notes, *head.notes_on_sum(summed)])),
            warnings=(*self.warnings, *head.found.warnings),
            settings={**self.settings, "combine": combine, **period_settings(series)},
            inputs=(series.ledger,),
            _panels=tuple(panels),
            _legend=self.legend,
        )

    def _finding(
        self, pvalue: float, alternative: str, each: "_Tested", periods: Sequence[str]
    ) -> str:
        claims = {**CLAIMS, "clustering": self.claim, "dispersion": self.opposite}
        text = verdict(pvalue, claims[alternative])
        if (
            periods
            and self.names_periods
            and pvalue <= SIGNIFICANCE
            and alternative == "clustering"
        ):
            text += f" {self.legend}: {listing(periods, 6)}."
        if len(each.rows) > 1 and (names := each.standing_out()):
            text += f" Standing out alone, after allowing for the others: {listing(names)}."
        return text


class _Tested:
    """The statistics and p-values of some rows. Those that cannot vary add a constant."""

    def __init__(
        self,
        test: RowTest,
        rows: list[Row],
        method: str | None,
        tail: Tail,
        plan: MonteCarlo,
        summed: bool,
    ) -> None:
        self.test, self.rows = test, rows
        self.observed = np.array([row.null.score(row.counts) for row in rows], dtype=np.float64)
        self.varies = np.array([not row.null.is_constant for row in rows])
        # Ordered by content, so that neither the order of the series nor their names matter.
        self.order = sorted(
            np.flatnonzero(self.varies).tolist(),
            key=lambda i: (rows[i].counts.tobytes(), rows[i].shares.tobytes()),
        )
        finder = RowPvalues(
            [rows[i] for i in self.order], self.observed[self.order], tail, plan, summed
        )
        self.found = self._find(finder, method)
        self.pvalues = np.ones(len(rows))
        self.moments = np.column_stack([self.observed, np.zeros(len(rows))])
        self.pvalues[self.order], self.moments[self.order] = self.found.rows, self.found.moments
        self.adjusted = holm(np.where(self.varies, self.pvalues, np.nan))

    def _find(self, finder: RowPvalues, method: str | None) -> Pvalues:
        if not self.order:
            warning = (
                "The statistic would be the same however these cases fell, so the test can find "
                "nothing. There are too few cases, or too many, for these periods."
            )
            return Pvalues("exact", np.empty(0), np.empty((0, 2)), 1.0, warnings=[warning])
        if method == "montecarlo":
            return finder.simulated()
        if method is None or method == "exact":
            return finder.exact_or_simulated(insist=method == "exact")
        approximation = self.test.curves[method]
        return finder.approximate(method, approximation, own_moments=method != "normal")

    def summed(self) -> dict[str, Any]:
        statistic = float(np.sort(self.observed).sum())
        figures = _figures(statistic, np.sort(self.moments, axis=0).sum(axis=0), self.found.total)
        if self.found.method == "montecarlo" and self.found.simulated is not None:
            figures["_simulated"] = (
                self.found.simulated.sum(axis=1) + self.observed[~self.varies].sum()
            )
        if self.found.method in ("normal", "regression") and len(self.order) > 1:
            excess = max(abs(statistic - figures["expected"]) - (self.test.continuity or 0), 0.0)
            figures["chi_square"] = excess**2 / figures["variance"] if figures["variance"] else None
        return figures

    def most_extreme(self) -> dict[str, Any]:
        place = self._ranked()[0]
        pvalue = min(1.0, self.pvalues[place] * max(len(self.order), 1))
        return _figures(self.observed[place], self.moments[place], pvalue)

    def standing_out(self) -> list[str]:
        return [self.rows[i].id for i in self._ranked() if self.adjusted[i] <= SIGNIFICANCE]

    def table(self) -> pd.DataFrame:
        means, variances = self.moments.T
        columns = {
            "cases": [int(row.counts.sum()) for row in self.rows],
            "statistic": self.observed,
            "expected": means,
            "variance": variances,
            "z": (self.observed - means) / np.sqrt(np.where(variances > 0, variances, np.nan)),
            "pvalue": self.pvalues,
            "adjusted_pvalue": self.adjusted,
            "informative": self.varies,
        }
        return pd.DataFrame(columns, index=pd.Index([row.id for row in self.rows], name="series"))

    def panels(self) -> list[Panel]:
        shown = [(self.rows[i], float(self.pvalues[i])) for i in self._ranked()[:MOST_PANELS]]
        return [
            Panel(
                row.id,
                row.labels,
                row.counts,
                row.expected if self.test.shows_expected else None,
                row.null.marked(row.counts),
                pvalue,
            )
            for row, pvalue in shown
        ]

    def notes_on_rows(self) -> list[str]:
        silent = [row.id for row in self.rows if row.null.is_constant]
        if not silent or not self.order:
            return []
        return [
            f"In {counted(len(silent), 'series', 'series')} the statistic cannot vary, so there is "
            f"no information: {listing(silent, 10)}."
        ]

    def notes_on_sum(self, summed: bool) -> list[str]:
        if len(self.order) < 2:
            return []
        if summed:
            return [
                f"The statistics of {len(self.rows):,} series are added, which asks whether they "
                "cluster, each in its own way. For one pattern in all, add --combine totals."
            ]
        return [
            f"The result is that of the most extreme series, {self.rows[self._ranked()[0]].id}, "
            f"with its p-value multiplied by {len(self.order):,}."
        ]

    def _ranked(self) -> list[int]:
        return sorted(self.order, key=lambda i: self.pvalues[i]) or [0]


def period_settings(series: CountSeries) -> dict[str, Any]:
    if (periods := series.periods) is None:
        return {}
    last = len(periods) - 1
    return {"unit": periods.unit, "start": periods.start_of(0), "end": periods.end_of(last)}


def _figures(statistic: float, moments: Floats, pvalue: float | None) -> dict[str, Any]:
    mean, variance = (None if np.isnan(value) else float(value) for value in moments)
    z = (statistic - mean) / variance**0.5 if mean is not None and variance else None
    return {
        "statistic": float(statistic),
        "expected": mean,
        "variance": variance,
        "pvalue": pvalue,
        "z": z,
    }


def _marked_labels(panel: Panel) -> tuple[str, ...]:
    return tuple(panel.labels[j] for j in np.flatnonzero(panel.marked).tolist())


def _pooled(series: CountSeries, notes: list[str]) -> CountSeries:
    """Add the series, each bringing its own cases' share of the expected counts."""
    shares = shares_of(series.weights)
    notes.append(f"The totals of {len(series):,} series are tested, for one pattern common to all.")
    if (shares == shares[0]).all():
        return replace(series.total(), expected=shares[:1])
    notes.append("The series' expected counts differ in shape, so the totals use their average.")
    expected = np.sort(shares * series.counts.sum(axis=1, keepdims=True), axis=0)
    return replace(series, expected=expected).total()
