"""`broadstreet.power`: how often each method finds an outbreak planted in the user's geography."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from broadstreet._errors import (
    InputError,
    check_between,
    check_choice,
    check_whole,
    counted,
    listing,
)
from broadstreet.data.areas import Areas
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike, as_areas
from broadstreet.data.one_place import Place
from broadstreet.data.points import Distance
from broadstreet.data.records import ColumnNames, column_names
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.result import Result
from broadstreet.inference.wording import SIGNIFICANCE
from broadstreet.scan._settings import Settings
from broadstreet.scan._study import Study, has_denominator, prepare, resolve_inputs
from broadstreet.workflow.power.detectors import METHODS, Detector, detector
from broadstreet.workflow.power.scenario import Scenario, plant

_HIGHEST_RISK = 1000.0
_HALVINGS = 3
_ROUNDING = 0.05  # A duration that changes by more than this gets a warning.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OutbreakPowerResult(Result):
    """`statistic` is the first method's power, and `expected` the outbreak's baseline cases.

    `table` has a row for each method: its `power` and that figure's `standard_error`, and the
    `smallest_relative_risk` and `smallest_excess` that it finds with the wanted power.

    Attributes:
        locations: The outbreak's areas.
        excess: The cases that the outbreak adds, on average.
        curves: The power of each method at each relative risk that was tried.
    """

    locations: tuple[str, ...]
    excess: float
    curves: pd.DataFrame


def power(
    cases: CasesLike | Areas | None = None,
    areas: AreasLike | None = None,
    *,
    place: Place,
    relative_risk: float = 2.0,
    radius: Distance | None = None,
    size: int | None = None,
    duration: Duration | None = None,
    onset: Moment | None = None,
    methods: str | Sequence[str] = "scan",
    total_cases: int | None = None,
    alpha: float = SIGNIFICANCE,
    power: float = 0.8,
    simulations: int = 200,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    unit: Duration | None = None,
    adjust: ColumnNames | None = None,
    replicates: int = 199,
    seed: int | None = None,
    workers: int | None = None,
) -> OutbreakPowerResult:
    """Plant an outbreak in these data's geography, and measure how often each method finds it.

    Each simulated data set has as many cases as the real one. They fall as the population does or,
    without one, as the real cases do by place and by period; the outbreak multiplies the chance of
    its own places and periods.

    Args:
        cases: The cases; or areas that carry their own counts.
        areas: The areas' places, and their populations or expected counts.
        place: The outbreak's centre: an area's id or name, or coordinates such as x=520,y=180 or
            lat=51.513,lon=-0.137.
        relative_risk: The rate in the outbreak over the rate outside it.
        radius: How far the outbreak reaches, such as 10km.
        size: How many of the nearest places it covers, in place of a radius; by default one.
        duration: How long it lasts, such as 14d, to the nearest whole --unit. By default the whole
            study period, which needs populations.
        onset: Its first day; by default it lasts until the end of the study period.
        methods: Any of scan, prospective-scan, tango, moran, besag-newell, sir, knox, mantel,
            jacquez, emm and dat.
        total_cases: The cases in each data set, if not the number in the data.
        alpha: A p-value at or under this counts as finding the outbreak.
        power: The power for which the smallest excess is sought.
        simulations: The data sets for each estimate of power.
        replicates: The replicates behind the p-value of each data set.

    Example:
        >>> areas = dict(area=list("abcdef"), x=range(6), y=[0] * 6, population=[1000] * 6)
        >>> power(areas=areas, total_cases=600, place="c", relative_risk=2, seed=1).statistic
        1.0
    """
    check_between("relative_risk", relative_risk, 1 - 1e-12, _HIGHEST_RISK + 1)
    check_between("alpha", alpha, 1 / (check_whole("replicates", replicates, 1) + 1) - 1e-12, 1)
    check_between("power", power, alpha, 1)
    names = list(dict.fromkeys(name.replace("_", "-") for name in column_names(methods)))
    for name in names or [""]:
        check_choice("methods", name, list(METHODS))
    if onset is not None and duration is None:
        raise InputError("--onset needs a --duration.")
    plan = MonteCarlo.plan(check_whole("simulations", simulations, 10, 100_000), seed, workers)

    selection = {"disease": disease, "start": start, "end": end, "unit": unit, "adjust": adjust}
    settings = Settings(kind="spatial" if duration is None else "space_time", **selection)  # type: ignore[arg-type]
    study = _baseline(cases, areas, settings, total_cases)
    outbreak = {
        "place": place,
        "radius": radius,
        "size": size,
        "duration": duration,
        "onset": onset,
    }
    scenario = plant(study, **outbreak, total_cases=total_cases)  # type: ignore[arg-type]
    detectors = {name: detector(name, scenario, plan, replicates) for name in names}
    curves = {n: _curve(d, relative_risk, alpha, power) for n, d in detectors.items()}
    table = _table(curves, scenario, relative_risk, power, simulations)
    places = study.sample.places
    return OutbreakPowerResult(
        test="power",
        finding=_finding(table, scenario, _outbreak(study, scenario), relative_risk, power),
        statistic=float(table["power"].iloc[0]),
        expected=scenario.expected,
        replicates=replicates,
        seed=plan.seed,
        table=table,
        warnings=(*study.sample.warnings, *_rounding(study, scenario, duration)),
        notes=(*study.sample.notes, *_notes(names)),
        settings={**selection, **outbreak, "relative_risk": relative_risk, "alpha": alpha}
        | {"total_cases": scenario.cases, "power": power, "simulations": simulations},
        inputs=study.sample.inputs,
        locations=places.listed(study.sites.locations(scenario.sites)),
        excess=scenario.excess(relative_risk),
        curves=pd.DataFrame(
            [
                (n, r, scenario.excess(r), p)
                for n, c in curves.items()
                for r, p in sorted(c.items())
            ],
            columns=["method", "relative_risk", "excess", "power"],
        ),
    )


def _baseline(
    cases: CasesLike | Areas | None,
    areas: AreasLike | None,
    settings: Settings,
    total_cases: int | None,
) -> Study:
    """Areas without counts serve too, given a total: one case in each stands in for the counts."""
    alone = areas if cases is None else cases if isinstance(cases, Areas) and not areas else None
    if alone is not None and not (known := as_areas(alone)).has("count"):
        if total_cases is None:
            raise InputError(f"{known.ledger.source} has no counts. Give cases or --total-cases.")
        amounts = known.table.filter(["population", "expected"]).min(axis=1)
        cases, areas = None, replace(known, table=known.table.assign(count=(amounts > 0) * 1.0))
    rows, places, _ = resolve_inputs(cases, areas)
    if settings.kind == "spatial" and not has_denominator(places) and rows.is_case.all():
        raise InputError(
            "An outbreak that lasts for the whole study can be found only against populations. "
            "Give those with --areas FILE, or give it a --duration, such as 14d."
        )
    study = prepare(cases, areas, settings)
    if study.model.name == "bernoulli":
        raise InputError(
            "Power is simulated from populations or from cases alone, not from controls. "
            "Give populations with --areas, or leave the controls out and give a --duration."
        )
    return study


def _curve(detect: Detector, risk: float, alpha: float, wanted: float) -> dict[float, float]:
    """Measure the power at `risk`, then close in on the risk at which it reaches `wanted`."""
    curve: dict[float, float] = {}

    @cache
    def reaches(extra: float) -> bool:
        curve[1 + extra] = float((detect(1 + extra) <= alpha).mean())
        return curve[1 + extra] >= wanted

    reaches(risk - 1)
    low = high = risk - 1 or 1.0
    while not reaches(high):
        if high >= _HIGHEST_RISK:
            return curve
        low, high = high, high * 3
    while reaches(low) and low > 1e-4:
        low, high = low / 3, low
    for _ in range(_HALVINGS):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return curve


def _table(
    curves: dict[str, dict[float, float]],
    scenario: Scenario,
    risk: float,
    wanted: float,
    simulations: int,
) -> pd.DataFrame:
    rows = {}
    for name, curve in curves.items():
        found, smallest = curve[1 + (risk - 1)], _crossing(curve, wanted)
        rows[name] = {
            "power": found,
            "standard_error": (found * (1 - found) / simulations) ** 0.5,
            "smallest_relative_risk": smallest,
            "smallest_excess": scenario.excess(smallest),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def _crossing(curve: dict[float, float], wanted: float) -> float:
    """Interpolate the first risk at which the power reaches `wanted`; NaN if it never does."""
    risks, powers = np.array(sorted(curve.items())).T
    if not (powers >= wanted).any():
        return np.nan
    around = slice(max((first := int(np.argmax(powers >= wanted))) - 1, 0), first + 1)
    return float(np.interp(wanted, powers[around], risks[around]))


def _outbreak(study: Study, scenario: Scenario) -> str:
    """Say where and when it is, without the place of any one case."""
    places, periods = study.sample.places, study.sample.periods
    members = study.sites.locations(scenario.sites)
    text = f"in {counted(len(scenario.sites), 'place')}"
    if places.are_areas:
        text = "in " + listing((places.ids if places.names is None else places.names)[members], 3)
    if periods is None or scenario.baseline.shape[1] == 1:
        return f"{text} for the whole study period"
    first, last = scenario.periods[0], scenario.periods[-1]
    return f"{text} from {periods.start_of(first)} to {periods.end_of(last)}"


def _rounding(study: Study, scenario: Scenario, duration: Duration | None) -> Iterator[str]:
    if duration is None or (periods := study.sample.periods) is None:
        return
    length = periods.edges[scenario.periods.stop] - periods.edges[scenario.periods.start]
    if abs(length / periods.clock.parse_duration(duration, "duration") - 1) > _ROUNDING:
        lasting = counted(length, "day") if periods.clock.dated else f"{length:g}"
        yield (
            f"The outbreak lasts {lasting}, not {duration}, as it must fill periods of the unit "
            f"{periods.unit}. A shorter --unit can keep its --duration."
        )


def _finding(
    table: pd.DataFrame, scenario: Scenario, outbreak: str, risk: float, wanted: float
) -> str:
    name, row = table.index[0], table.iloc[0]
    excess = scenario.excess(risk)
    # The total is fixed, so the outbreak holds fewer than `risk` times its expected cases.
    held = risk * scenario.expected * (1 - excess / scenario.cases)
    text = (
        f"An outbreak with a relative risk of {risk:g}, {outbreak}, would hold about {held:.1f} "
        f"of the {counted(scenario.cases, 'case')}, {excess:.1f} of them extra. "
        f"The method {name} finds it {row['power']:.0%} of the time."
    )
    if np.isnan(row["smallest_excess"]):
        return f"{text} No outbreak there, however strong, is found {wanted:.0%} of the time."
    return (
        f"{text} To be found {wanted:.0%} of the time, it needs about {row['smallest_excess']:.1f} "
        f"extra cases: a relative risk of {row['smallest_relative_risk']:.3g}."
    )


def _notes(names: list[str]) -> list[str]:
    return [
        f"{name} is given the outbreak's true place or extent, so its power is the best case."
        for name in names
        if METHODS[name].is_told
    ]
