"""A scan's options, checked once."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias, get_args

import pandas as pd

from broadstreet._errors import InputError, check_between, check_choice, check_whole, flag
from broadstreet.data.areas import Areas
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.neighbours import Neighbours
from broadstreet.data.points import Distance
from broadstreet.data.records import ColumnNames
from broadstreet.data.table import Table
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES

Kind: TypeAlias = Literal["spatial", "temporal", "space_time"]
ModelName: TypeAlias = Literal["poisson", "bernoulli", "permutation"]
Rates: TypeAlias = Literal["high", "low", "both"]
Method: TypeAlias = Literal["montecarlo", "sequential", "gumbel"]
ShapeName: TypeAlias = Literal["circle", "ellipse", "rectangle", "flexible"]
Penalty: TypeAlias = Literal["none", "medium", "strong"]
Trend: TypeAlias = Literal["log-linear", "stratified"]
# In the order of SaTScan's criteria 0 to 5.
Overlap: TypeAlias = Literal[
    "none", "no-centres", "new-centre", "no-likelier-centre", "no-mutual-centres", "any"
]
GridLike: TypeAlias = Table | pd.DataFrame
ZonesLike: TypeAlias = Table | pd.DataFrame | Mapping[str, Sequence[str]]

MOST_FLEXIBLE_AREAS = 20
DEFAULT_FLEXIBLE_AREAS = 15
ELLIPSES = ((1.5, 4), (2.0, 6), (3.0, 9), (4.0, 12), (5.0, 15))  # axis ratio, angles

_CHOICES = {
    "model": ModelName,
    "rates": Rates,
    "method": Method,
    "shape": ShapeName,
    "penalty": Penalty,
    "trend": Trend,
    "overlap": Overlap,
}
_SHAPE_OPTIONS = {
    "penalty": "ellipse",
    "size": "rectangle",
    "max_areas": "flexible",
    "neighbours": "flexible",
}


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """Rules that are fixed in the public functions, and that a SaTScan parameter file may set."""

    # Equidistant sites enter one at a time, radii are chords on a sphere of 6367 km, equal LLRs go
    # to the centre's id, and a further window of a centre never includes the last period.
    satscan: bool = False
    min_cases_low: int = 0
    ellipses: tuple[tuple[float, int], ...] = ELLIPSES
    most_iterations: int = 10
    iterate_while: float = 0.05
    stop_after: int = 50  # replicates that reach the top score, in a sequential test
    gumbel_in_tail: bool = False  # report the Gumbel p-value where few replicates reach a score
    list_from: float | None = None  # the least score listed; by default, the weakest replicate's


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of the three scan functions, which document them."""

    kind: Kind
    disease: str | None = None
    start: Moment | None = None
    end: Moment | None = None
    model: ModelName | None = None
    rates: Rates = "high"
    adjust: ColumnNames | None = None
    min_cases: int = 2
    min_risk: float | None = None
    max_risk: float | None = None

    max_share: float = 0.5
    max_radius: Distance | None = None
    shape: ShapeName = "circle"
    penalty: Penalty = "medium"
    size: str | Sequence[Distance] | None = None
    max_areas: int = DEFAULT_FLEXIBLE_AREAS
    neighbours: Neighbours | None = None
    grid: GridLike | Areas | None = None
    zones: ZonesLike | None = None
    overlap: Overlap = "none"

    unit: Duration | None = None
    prospective: bool = False
    min_duration: Duration | None = None
    max_duration: Duration = "50%"
    weekday: bool = False
    seasonal: bool = False  # compare a period with the same time of other years; for investigate
    trend: Trend | None = None
    trend_percent: float | None = None
    adjust_earlier: bool = False
    earlier_from: Moment | None = None
    include_spatial: bool = False
    include_temporal: bool = False

    iterative: bool = False
    method: Method = "montecarlo"
    replicates: int = DEFAULT_REPLICATES
    seed: int | None = None
    workers: int | None = None
    executor: Executor | None = None
    conventions: Conventions = Conventions()

    def __post_init__(self) -> None:
        for keyword, choices in _CHOICES.items():
            if self.is_given(keyword):
                check_choice(keyword, getattr(self, keyword), get_args(choices))
        check_whole("min_cases", self.min_cases, 1)
        check_whole("max_areas", self.max_areas, 1, MOST_FLEXIBLE_AREAS)
        if self.max_share != 1:
            check_between("max_share", self.max_share, 0, 1)
        if self.min_risk not in (None, 1):
            check_between("min_risk", self.min_risk, 1, float("inf"))
        if self.max_risk not in (None, 1):
            check_between("max_risk", self.max_risk, 0, 1)
        if self.trend_percent is not None:
            check_between("trend_percent", self.trend_percent, -100, float("inf"))
        self._check_combinations()

    @property
    def signs(self) -> tuple[float, ...]:
        return {"high": (1.0,), "low": (-1.0,), "both": (1.0, -1.0)}[self.rates]

    def is_given(self, keyword: str) -> bool:
        value, default = getattr(self, keyword), _DEFAULTS[keyword]
        return value is not None if default is None else bool(value != default)

    def recorded(self) -> dict[str, Any]:
        """Return the options that define this kind of scan, as a result lists them."""
        wanted = ["disease", "adjust", "rates", "min_cases", "min_risk", "max_risk", "iterative"]
        if self.kind != "temporal":
            wanted += ["max_share", "max_radius", "shape", "overlap"]
            wanted += [
                k for k, s in _SHAPE_OPTIONS.items() if s == self.shape and k != "neighbours"
            ]
        if self.kind != "spatial":
            wanted += ["prospective", "min_duration", "max_duration", "weekday", "trend"]
            wanted += ["trend_percent", "adjust_earlier", "earlier_from"]
        if self.kind == "space_time":
            wanted += ["include_spatial", "include_temporal"]
        options = {keyword: getattr(self, keyword) for keyword in wanted}
        if self.zones is not None:
            options["shape"] = "listed zones"
        return options | ({} if self.grid is None else {"grid": True})

    def _check_combinations(self) -> None:
        needs = [(k, self.shape == s, f"--shape {s}") for k, s in _SHAPE_OPTIONS.items()]
        needs += [
            ("min_risk", self.rates != "low", "--rates high or both"),
            ("max_risk", self.rates != "high", "--rates low or both"),
            ("min_cases", self.rates != "low", "--rates high or both"),
            ("trend_percent", self.trend != "stratified", "--trend log-linear"),
            ("adjust_earlier", self.prospective, "--prospective"),
            ("earlier_from", self.adjust_earlier, "--adjust-earlier"),
            ("grid", self.shape != "flexible", "a circle, ellipse or rectangle"),
            ("overlap", not self.iterative, "a scan that is not --iterative"),
        ]
        for keyword, is_met, need in needs:
            if self.is_given(keyword) and not is_met:
                raise InputError(f"{flag(keyword)} needs {need}. Change one or the other.")
        if self.zones is not None:
            for keyword in ("shape", "grid", "max_radius"):
                if self.is_given(keyword):
                    raise InputError(f"--zones gives the windows, so leave out {flag(keyword)}.")
        if self.shape == "rectangle" and self.size is None:
            raise InputError("--shape rectangle needs its width and height, as in --size 10km,5km.")
        if self.method == "gumbel" and self.rates != "high":
            raise InputError("--method gumbel holds only for --rates high. Use montecarlo.")
        if self.trend == "stratified" and (self.kind == "temporal" or self.include_temporal):
            raise InputError(
                "--trend stratified removes every purely temporal cluster. Use --trend log-linear."
            )


_DEFAULTS = {field.name: field.default for field in fields(Settings)}
