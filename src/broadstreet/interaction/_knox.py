"""Knox's test: the number of pairs of cases that are close in both space and time."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_choice, counted
from broadstreet._types import Bools, Floats
from broadstreet.data.areas import Areas
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.points import Distance
from broadstreet.data.records import ColumnNames, column_names
from broadstreet.inference.mantel_moments import mantel_moments
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import Alternative, holm
from broadstreet.inference.ratios import ratios
from broadstreet.inference.result import Result
from broadstreet.inference.wording import format_number
from broadstreet.interaction import _close as close
from broadstreet.interaction._events import Events, optional_areas, select
from broadstreet.interaction._growth import STEPS_PER_CASE, Growth, GrowthShuffles, has_growth
from broadstreet.interaction._knox_approximations import approximate
from broadstreet.interaction._links import Links
from broadstreet.interaction._null import Fields, Inference, Null
from broadstreet.interaction._shuffles import Shuffles, unchanged

KnoxMethod: TypeAlias = Literal["exact", "montecarlo", "poisson", "normal", "chi2", "fisher"]
KnoxNull: TypeAlias = Literal["permutation", "population"]
Cell: TypeAlias = tuple[close.Neighbourhood, close.TimeWindow]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KnoxResult(Result):
    """`table` has a row for each distance and time; the other fields describe the strongest.

    Attributes:
        ratio: The pairs close in both, over the number expected.
        distance: The threshold in space, in the unit of the coordinates.
        time: The threshold in time, in days or the data's own unit.
        two_by_two: All pairs, by whether they are close in space (rows) and in time (columns).
    """

    ratio: float | None = None
    distance: float | None = None
    time: float | None = None
    two_by_two: pd.DataFrame | None = None
    _links: Links | None = None

    def _printed_table(self) -> pd.DataFrame | None:
        if self.table is None or len(self.table) == 1:
            return self.two_by_two
        return self.table.drop(columns=["variance", "space_pairs", "time_pairs"])


def knox(
    cases: CasesLike,
    *,
    distance: Distance | Sequence[Distance],
    time: Duration | Sequence[Duration],
    strata: ColumnNames | None = None,
    null: KnoxNull | None = None,
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: KnoxMethod | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> KnoxResult:
    """Count the pairs of cases that are close in both space and time.

    With n_s pairs close in space and n_t close in time, out of N, chance gives n_s n_t / N close
    in both (Knox 1964, as given in Mantel 1967). Several thresholds give a row each, and one
    p-value that allows for having tried them all.

    Args:
        cases: A line list with times and places.
        distance: Cases this far apart or less are close, as in 5km; or several distances.
        time: Cases this long apart or less are close, as in 30d; or several times.
        strata: Columns whose combinations are groups; times are shuffled only within a group.
        null: `permutation` deals the times to the places at random. `population` deals them in
            proportion to each area's population at the time, so that uneven growth does not pass
            for interaction; it is the default when the areas have populations for several years.
        areas: Places for cases that have only an area, and populations by year.

    Example:
        >>> cases = {"x": [0, 1, 9, 10, 20, 30], "y": [0] * 6, "time": [1, 2, 11, 12, 30, 50]}
        >>> result = knox(cases, distance=2, time=3)
        >>> result.statistic, round(result.pvalue, 4)
        (2.0, 0.0222)
    """
    inference = Inference.check(method, KnoxMethod, alternative, replicates, seed, workers)
    places = optional_areas(areas)
    growth = _growth(null, places, inference, strata)
    chosen = select(cases, places, disease, start, end).require_columns(strata)
    if growth is not None:
        chosen, places = growth.inhabited(chosen), growth.areas
    events, stratum = Events.of(chosen, places).stratified(strata)
    spaces, windows = close.neighbourhoods(events, distance), close.windows(events, time)
    cells = list(itertools.product(spaces, windows))
    about: Fields = {
        "test": "knox",
        "inputs": events.inputs,
        "settings": events.settings(
            distance=[space.distance for space in spaces],
            time=[window.lag for window in windows],
            strata=column_names(strata) or None,
            null="permutation" if growth is None else "population",
        ),
    }
    flaws = [space.flaw() or window.flaw() for space, window in cells]
    if flaw := events.flaw() or (all(flaws) and flaws[0]):
        return KnoxResult(**about, **inference.undefined(flaw))

    table, usable = _margins(cells), np.array([flaw is None for flaw in flaws])
    warnings = [f"Some thresholds have no p-value. {flaw}" for flaw in flaws if flaw]
    notes: tuple[str, ...] = ()
    if inference.permutes:
        shuffles = Shuffles(len(events), stratum)
        cost = sum(space.cost(window) for space, window in cells)
        if growth is not None:
            shuffles = GrowthShuffles(events, stratum, growth, inference.plan.seed)
            cost += 10 * STEPS_PER_CASE * len(events)
            notes = ("Uneven growth is allowed for; --null permutation would ignore it.",)
        count = partial(close.count_grid, cells=cells)
        drawn = inference.null(count, shuffles, cost, close.batch_for(len(events), cost))
        table["observed"] = drawn.observed
        table["pvalue"], table["adjusted_pvalue"] = drawn.adjusted(inference.tail, usable)
        if stratum is not None or growth is not None:
            table["expected"], table["variance"] = drawn.moments()
            notes += drawn.estimate_notes
            warnings += _rigid(drawn, usable)
        best = _strongest(table)
        how = drawn.fields(best)
    else:
        table["observed"] = close.count_grid(unchanged(len(events)), cells)[0]
        warnings += _add_approximations(table, cells, usable, inference)
        best, how = _strongest(table), {"method": method}
    return KnoxResult(
        **about,
        **how,
        **_summary(events, table, cells, best, inference),
        warnings=tuple(warnings),
        notes=notes,
    )


def _growth(
    null: KnoxNull | None, areas: Areas | None, inference: Inference, strata: ColumnNames | None
) -> Growth | None:
    """Return the populations to allow for, if any, and refuse options that cannot honour them."""
    if null is not None:
        check_choice("null", null, get_args(KnoxNull))
    if column_names(strata) and not inference.permutes:
        raise InputError(f"--method {inference.method} cannot allow for --strata. Leave it out.")
    if areas is None or not has_growth(areas) or null == "permutation":
        if null == "population":
            raise InputError(
                "--null population needs --areas with a population and a year column, and at "
                "least two years."
            )
        return None
    if inference.method not in (None, "montecarlo"):
        raise InputError(
            f"--method {inference.method} cannot allow for the changing populations in "
            f"{areas.ledger.source}. Leave it out, or ignore them with --null permutation."
        )
    return Growth(areas)


def _margins(cells: list[Cell]) -> dict[str, Floats]:
    """Return what the thresholds alone decide. Mantel's Z counts each pair twice."""
    moments = np.array([mantel_moments(space.totals, window.totals) for space, window in cells])
    return {
        "space_pairs": np.array([space.pairs for space, _ in cells]),
        "time_pairs": np.array([window.pairs for _, window in cells]),
        "expected": moments[:, 0] / 2,
        "variance": moments[:, 1] / 4,
    }


def _rigid(drawn: Null, usable: Bools) -> list[str]:
    if (drawn.others[:, usable] != drawn.observed[usable]).any():
        return []
    return ["No shuffle changed the count, so nothing could be found. Use broader --strata."]


def _add_approximations(
    table: dict[str, Floats], cells: list[Cell], usable: Bools, inference: Inference
) -> list[str]:
    pvalues, warnings = np.full(len(cells), np.nan), []
    for row in np.flatnonzero(usable):
        observed, variance = int(table["observed"][row]), table["variance"][row]
        pvalues[row], warning = approximate(
            str(inference.method), observed, variance, *cells[row], inference.tail
        )
        warnings += [warning] if warning else []
    table["pvalue"], table["adjusted_pvalue"] = pvalues, holm(pvalues)
    return warnings[:1]


def _strongest(table: dict[str, Floats]) -> int:
    """Return the row with the smallest p-value; among equals, the furthest from expectation."""
    scores = np.abs(table["observed"] - table["expected"]) / np.sqrt(table["variance"] + 1e-12)
    return int(np.lexsort([-scores, table["pvalue"]])[0])


def _summary(
    events: Events, table: dict[str, Floats], cells: list[Cell], best: int, inference: Inference
) -> Fields:
    table["ratio"] = ratios(table["observed"], table["expected"])
    table["observed"] = table["observed"].astype(np.int64)
    space, window = cells[best]
    observed, expected = int(table["observed"][best]), float(table["expected"][best])
    pvalue = float(table["adjusted_pvalue"][best])
    lead = "" if len(cells) == 1 else f"At the strongest of {len(cells)} thresholds, "
    names = ["observed", "expected", "ratio", "pvalue", "adjusted_pvalue"]
    names += ["variance", "space_pairs", "time_pairs"]
    thresholds = [(cell[0].distance, cell[1].lag) for cell in cells]
    index = pd.MultiIndex.from_tuples(thresholds, names=["distance", "time"])
    far = close.all_pairs(len(events)) - space.pairs - window.pairs + observed
    return {
        "finding": f"{inference.verdict(pvalue)} {lead}{counted(observed, 'pair is', 'pairs are')} "
        f"within {space.label} and {window.label}, against {format_number(expected)} expected.",
        "statistic": float(observed),
        "expected": expected,
        "variance": float(table["variance"][best]),
        "pvalue": pvalue,
        "alternative": inference.alternative,
        "ratio": observed / expected if expected else None,
        "distance": space.distance,
        "time": window.lag,
        "table": pd.DataFrame({name: table[name] for name in names}, index),
        "two_by_two": pd.DataFrame(
            [[observed, space.pairs - observed], [window.pairs - observed, far]],
            pd.Index(["close", "far"], name="space"),
            ["close_in_time", "far_in_time"],
        ),
        "_links": Links(events, space.distance, window.lag),
    }
