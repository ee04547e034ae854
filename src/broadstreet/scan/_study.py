"""From the user's cases and areas to the tables that a scan searches."""

from dataclasses import dataclass, replace

import numpy as np

from broadstreet._errors import InputError, flag, listing
from broadstreet._types import Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.expected import area_counts, cases_in
from broadstreet.data.inputs import AreasLike, CasesLike, as_areas, as_cases
from broadstreet.data.join import assign_areas
from broadstreet.data.ledger import Ledger
from broadstreet.data.limits import check_memory
from broadstreet.data.periods import Periods
from broadstreet.data.roles import candidates
from broadstreet.data.spellings import EXPECTED, POPULATION
from broadstreet.data.table import as_table
from broadstreet.scan._models import Bernoulli, Model, Permutation, tabulate
from broadstreet.scan._places import Places, Sites, content_order
from broadstreet.scan._settings import ModelName, Settings
from broadstreet.scan._trend import adjusted_poisson

MOST_CASES = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that are used, and their places."""

    cases: Cases
    areas: Areas | None
    places: Places
    periods: Periods | None
    inputs: tuple[Ledger, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    expected: Floats | None = None  # locations by periods, for the Poisson model
    population: Floats | None = None  # of each location
    counts_from_areas: bool = False

    @property
    def case_period(self) -> Ints:
        cases, periods = self.cases, self.periods
        return periods.index(cases.times) if periods else np.zeros(len(cases), dtype=np.int64)

    @property
    def case_counts(self) -> Ints:
        """Each row's cases; 0 for a row of controls."""
        return self.cases.counts * self.cases.is_case

    def by_location(self, values: Ints) -> Floats:
        return np.bincount(self.places.of_case, values, len(self.places.ids)).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Study:
    sample: Sample
    sites: Sites
    model: Model


def prepare(
    data: CasesLike | AreasLike | None, areas: AreasLike | None, settings: Settings
) -> Study:
    cases, known_areas, counts_from_areas = resolve_inputs(data, areas)
    cases = cases.of_disease(settings.disease).within(settings.start, settings.end)
    name = settings.model or _default_model(cases, known_areas, settings)
    _check_model(name, cases, known_areas, settings)
    sample = _sample(cases, known_areas, name, settings)
    sample = replace(sample, counts_from_areas=counts_from_areas)
    if settings.model is None:
        sample = replace(sample, notes=(_WHY[name, known_areas is None], *sample.notes))
    sites = _sites(sample, settings)
    model, notes = _model(name, sample, sites, settings)
    return Study(replace(sample, notes=(*sample.notes, *notes)), sites, model)


_PERMUTATION_NOTE = (
    "With no populations or controls, the model is the space-time permutation. It finds places "
    "whose timing differs from the rest, so a population that moves can pass for a cluster."
)
_WHY = {
    (
        "poisson",
        False,
    ): "The model is Poisson, since the areas have populations or expected counts.",
    ("poisson", True): "The model is Poisson, with a population that is taken as constant.",
    ("bernoulli", False): "The model is Bernoulli, since there are controls.",
    ("bernoulli", True): "The model is Bernoulli, since there are controls.",
    ("permutation", False): _PERMUTATION_NOTE,
    ("permutation", True): _PERMUTATION_NOTE,
}


def resolve_inputs(
    data: CasesLike | AreasLike | None, areas: AreasLike | None
) -> tuple[Cases, Areas | None, bool]:
    """Return the cases, the areas, and whether the areas carried the counts."""
    if areas is None and _describes_areas(data):
        data, areas = None, data
    if data is not None:
        return as_cases(data), None if areas is None else as_areas(areas), False  # type: ignore[arg-type]
    if areas is None:
        raise InputError("There is nothing to scan. Give cases, or areas that have counts.")
    areas = as_areas(areas)
    cases = cases_in(areas)
    counts = cases.table["count"].to_numpy()
    remedy = "A scan needs whole cases. Round them, or name another column with --column count=."
    return cases.reject(counts % 1 != 0, "the count is not a whole number", remedy), areas, True


def _describes_areas(data: CasesLike | AreasLike | None) -> bool:
    if data is None or isinstance(data, Cases | Areas):
        return isinstance(data, Areas)
    headers = as_table(data).headers
    return any(candidates(headers, spelling)[0] for spelling in (POPULATION, EXPECTED))


def has_denominator(areas: Areas | None) -> bool:
    return areas is not None and (areas.has("population") or areas.has("expected"))


def _default_model(cases: Cases, areas: Areas | None, settings: Settings) -> ModelName:
    if has_denominator(areas):
        return "poisson"
    if not cases.is_case.all():
        return "bernoulli"
    return "permutation" if settings.kind == "space_time" else "poisson"


def _check_model(name: ModelName, cases: Cases, areas: Areas | None, settings: Settings) -> None:
    source = cases.ledger.source
    if name == "poisson" and settings.kind != "temporal" and not has_denominator(areas):
        lacking = "no areas were given" if areas is None else f"{areas.ledger.source} has none"
        raise InputError(
            f"This scan compares the cases of {source} with a population, and {lacking}. Give "
            "populations with --areas FILE (naming the column with --column population=HEADER), or "
            "controls with --column case=HEADER. With dates, a space-time scan needs neither."
        )
    if name == "bernoulli" and cases.is_case.all():
        raise InputError(
            f"The Bernoulli model needs controls, and {source} has none. Name the column that "
            "tells cases (1) from controls (0) with --column case=HEADER."
        )
    if name == "permutation" and settings.kind != "space_time":
        raise InputError("The permutation model needs --kind space-time. Choose another --model.")
    unsupported = {
        "poisson": () if has_denominator(areas) else ("adjust",),
        "bernoulli": ("adjust", "weekday", "trend", "trend_percent"),
        "permutation": ("trend", "trend_percent", "include_spatial", "include_temporal"),
    }
    for keyword in filter(settings.is_given, unsupported[name]):
        reason = {
            "poisson": "without populations for each stratum",
            "bernoulli": "to the Bernoulli model, in which the controls do that work",
            "permutation": "to the permutation model, which allows for every place and period",
        }
        raise InputError(f"{flag(keyword)} does not apply {reason[name]}. Leave it out.")


def _sample(cases: Cases, areas: Areas | None, name: ModelName, settings: Settings) -> Sample:
    if name != "bernoulli":
        cases = cases.without_controls()
    if settings.kind != "spatial":
        cases = cases.require_times()
    _check_total(cases)
    mapped = settings.kind != "temporal" and (
        settings.zones is None or (areas or cases).has_coordinates
    )
    if name == "poisson" and areas is not None and has_denominator(areas):
        periods, notes = _periods(cases, settings)
        counts = area_counts(areas, cases, adjust=settings.adjust, periods=periods)
        _check_total(counts.cases)
        return Sample(
            counts.cases,
            counts.areas,
            Places.of_areas(counts.areas, counts.case_area, mapped=mapped),
            periods,
            counts.inputs,
            (*notes, *counts.notes),
            counts.warnings,
            counts.expected,
            counts.population,
        )

    cases = cases.require_columns(settings.adjust)
    if settings.kind == "temporal":
        places = Places.everywhere(cases)
    elif areas is not None and (cases.has("area") or not cases.has_coordinates):
        cases, of_case = assign_areas(cases, areas)
        places = Places.of_areas(areas, of_case, mapped=mapped)
    elif not mapped and cases.has("area"):
        cases = cases.require_columns("area")
        places = Places.by_id(cases)
    else:
        cases = cases.require_coordinates()
        places = Places.of_cases(cases)
    _check_total(cases)
    periods, notes = _periods(cases, settings)
    inputs = (cases.ledger,) if areas is None else (cases.ledger, areas.ledger)
    sample = Sample(cases, areas, places, periods, inputs, tuple(notes))
    if name == "poisson" and periods is not None:
        return replace(sample, expected=periods.lengths[None, :])
    if name == "bernoulli":
        return replace(sample, population=sample.by_location(cases.counts))
    return sample


def _check_total(cases: Cases) -> None:
    counts = cases.table["count"].to_numpy(np.float64)
    if not counts[cases.is_case].sum() > 0:
        raise InputError(
            f"{cases.ledger.source} has no cases to scan: every row used is a control or counts 0. "
            f"Check its columns ({listing(cases.ledger.columns.values(), 10)}) and the options."
        )
    if counts.sum() > MOST_CASES:
        raise InputError(
            f"The counts in {cases.ledger.source} add up to {counts.sum():,.0f}, and the limit is "
            f"{MOST_CASES:,}. Check that the count column holds cases."
        )


def _periods(cases: Cases, settings: Settings) -> tuple[Periods | None, list[str]]:
    if settings.kind == "spatial":
        # Periods serve only the figure of cases over time, and a changing population.
        timed = cases.has("time") and not np.isnan(cases.times).any()
        periods = cases.periods(None) if timed else None
        return periods, cases.period_notes(periods, periods.unit) if periods else []
    clock, unit = cases.clock, settings.unit
    if settings.weekday and not (clock.dated and clock.precision == "day"):
        raise InputError(f"--weekday needs whole dates, and {cases.ledger.source} has none.")
    if unit is None and clock.dated and (settings.prospective or settings.weekday):
        unit = clock.precision
    periods = cases.periods(unit)
    return periods, cases.period_notes(periods, settings.unit)


def _sites(sample: Sample, settings: Settings) -> Sites:
    if settings.kind == "temporal":
        return Sites.single(sample.places)
    counts = sample.case_counts
    contents = [sample.by_location(counts), sample.by_location(counts * sample.case_period)]
    if sample.expected is not None:
        contents.append(sample.expected.sum(axis=1))
    elif sample.population is not None:
        contents.append(sample.population)
    return Sites.of(
        sample.places,
        contents,
        merge=settings.zones is None and settings.shape != "flexible",
        by_axes=settings.conventions.satscan,
    )


def _model(
    name: ModelName, sample: Sample, sites: Sites, settings: Settings
) -> tuple[Model, list[str]]:
    shape = (sites.count, len(sample.periods) if sample.periods else 1)
    check_memory(
        64.0 * shape[0] * shape[1],
        f"A scan of {shape[0]:,} places by {shape[1]:,} periods",
        "Choose a longer --unit or a shorter study period, or group the cases with --areas.",
    )
    site, period = sites.of_location[sample.places.of_case], sample.case_period
    counts = sample.case_counts
    if name == "permutation":
        stratum = content_order(sample.cases.strata(settings.adjust), [site, period, counts])
        if settings.weekday:
            stratum = 7 * stratum + sample.cases.times.astype(np.int64) % 7
        return Permutation.of_records(np.array([stratum, site, period, counts]), shape), []
    observed = tabulate(site, period, counts, shape).astype(np.int64)
    if sample.expected is None:
        return Bernoulli(observed, tabulate(site, period, sample.cases.counts, shape)), []
    return adjusted_poisson(observed, sites.total(sample.expected), sample.periods, settings)
