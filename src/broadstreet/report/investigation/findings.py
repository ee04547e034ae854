"""What an investigation found, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from broadstreet._types import Floats
from broadstreet.data.ledger import Ledger
from broadstreet.data.periods import Periods
from broadstreet.inference.result import Result
from broadstreet.inference.wording import SIGNIFICANCE
from broadstreet.scan._result import Cluster, ScanResult


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """One test of one disease, whether it was run or not.

    Attributes:
        test: The function, such as 'interaction.knox'.
        title: Its usual name.
        about: 'space and time', 'time' or 'space'.
        primary: Whether the disease's finding rests on it.
        status: 'run', 'skipped' or 'failed'.
        reason: Why it was run, or why not.
        finding: Its outcome in plain words.
        pvalue: Not adjusted for the other tests or diseases.
        significant: Whether that is at most alpha.
        settings: The options that it was given.
        warnings: Assumptions that these data strain.
    """

    test: str
    title: str
    about: str
    primary: bool = False
    status: Literal["run", "skipped", "failed"]
    reason: str
    finding: str | None = None
    pvalue: float | None = None
    significant: bool | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    _result: Result | None = field(default=None, repr=False)

    @property
    def result(self) -> Result | None:
        """The method's own result, with its table and figures."""
        return self._result

    @property
    def verdict(self) -> str:
        return {True: "evidence", False: "no clear evidence", None: "no p-value"}[self.significant]


@dataclass(frozen=True, eq=False, kw_only=True)
class DiseaseFinding:
    """What was found for one disease.

    Attributes:
        disease: Its name; None if the cases name none.
        status: 'cluster', 'no cluster', 'not tested' or 'failed'; in a public report also 'hidden'.
        cases: Its cases in the study period.
        finding: The outcome in plain words.
        pvalue: That of the primary test.
        method: 'gumbel' if it comes from the Gumbel tail, and 'montecarlo' if from the rank.
        adjusted_pvalue: The same after Holm's adjustment for the diseases tested.
        significant_clusters: How many of the first clusters stand out after adjustment.
        clusters: The primary scan's, most likely first.
        tests: The tests that were run, the primary one first.
        skipped: Those that were not, or that failed.
    """

    disease: str | None
    status: Literal["cluster", "no cluster", "not tested", "failed", "hidden"]
    cases: int | None
    finding: str
    pvalue: float | None = None
    method: str | None = None
    adjusted_pvalue: float | None = None
    significant_clusters: int = 0
    clusters: tuple[Cluster, ...] = field(default=(), repr=False)
    tests: tuple[Evidence, ...] = field(default=(), repr=False)
    skipped: tuple[Evidence, ...] = field(default=(), repr=False)
    _scan: ScanResult | None = field(default=None, repr=False)
    _curve: Floats | None = field(default=None, repr=False)  # cases by period; NaN where hidden

    @property
    def name(self) -> str:
        return self.disease or "All cases"

    @property
    def announced(self) -> tuple[Cluster, ...]:
        """The clusters that stand out from chance."""
        return self.clusters[: self.significant_clusters]

    @property
    def leading_scan(self) -> ScanResult:
        """The primary scan, cut to the announced clusters, or failing those the first."""
        assert self._scan is not None
        return replace(self._scan, clusters=self.announced or self.clusters[:1])

    @property
    def lasting_clusters(self) -> list[Cluster]:
        """The significant clusters of a supporting spatial scan."""
        scan = self.result_of("scan.spatial")
        clusters = scan.clusters if isinstance(scan, ScanResult) else ()
        return [cluster for cluster in clusters if cluster.pvalue <= SIGNIFICANCE]

    def result_of(self, test: str) -> Result | None:
        """Return the full result of a test, such as 'temporal.cusum', if it was run."""
        return next((each.result for each in self.tests if each.test == test), None)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    """What was found for every disease.

    Attributes:
        finding: The headline.
        primary_test: The function that it rests on.
        diseases: The strongest evidence first.
        settings: The options, given or chosen by rule.
        notes: The rules that were followed.
        warnings: What to know before relying on the headline.
        inputs: What became of the rows of each input.
        hide_below: In a public report, counts under this are hidden.
    """

    finding: str
    primary_test: str
    diseases: tuple[DiseaseFinding, ...]
    settings: Mapping[str, Any]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    inputs: tuple[Ledger, ...]
    hide_below: int | None = None
    _periods: Periods | None

    @property
    def table(self) -> pd.DataFrame:
        """A row for each disease, with its first cluster if that stands out."""
        own = ["status", "cases", "pvalue", "adjusted_pvalue"]
        first = ["start", "end", "observed", "expected"]
        rows = [
            {name: getattr(found, name) for name in own}
            | {name: getattr(top, name) for top in found.announced[:1] for name in first}
            for found in self.diseases
        ]
        index = pd.Index([found.name for found in self.diseases], name="disease")
        kinds = dict.fromkeys(["pvalue", "adjusted_pvalue", "expected"], "float64")
        kinds |= dict.fromkeys(["cases", "observed"], "Int64")
        return pd.DataFrame(rows, index, [*own, *first]).astype(kinds)
