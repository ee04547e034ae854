"""Klauber's test: interaction between the cases of two or more samples."""

import itertools
import string
from collections.abc import Sequence

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing, suggestion
from broadstreet.data.areas import Areas
from broadstreet.data.cases import POOL_DISEASES, Cases
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike, as_cases
from broadstreet.data.points import Distance
from broadstreet.data.records import ColumnNames, column_names
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import Alternative
from broadstreet.inference.ratios import ratios
from broadstreet.inference.result import Result
from broadstreet.interaction._events import Events, optional_areas, select
from broadstreet.interaction._klauber_moments import KlauberMoments
from broadstreet.interaction._measures import Measures, Transform
from broadstreet.interaction._null import Fields, Inference, MantelMethod
from broadstreet.interaction._products import Products
from broadstreet.interaction._samples import Samples
from broadstreet.interaction._shuffles import unchanged

MOST_SAMPLES = 26
_AFFORDABLE_VARIANCE = 2e10
CROSS_CLAIMS = {
    "clustering": "cases from different samples that are close in space are also close in time",
    "dispersion": "cases from different samples that are close in space are far apart in time",
    "two-sided": "the samples are related in space and time",
}


def klauber(
    a: CasesLike,
    b: CasesLike | None = None,
    *more: CasesLike,
    by: str | None = None,
    samples: ColumnNames | None = None,
    permute: ColumnNames | None = None,
    transform: Transform = "reciprocal",
    space_constant: Distance | None = None,
    time_constant: Duration | None = None,
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: MantelMethod | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> Result:
    """Test whether cases of different samples are close in time when they are close in space.

    Z = Σ S_ij R_ij over the pairs with a case from each of two samples, where S and R are
    transforms of distance and time; with more samples, the sum over all pairs of samples
    (Klauber 1971 and 1975, as given in Ingram 1983). `table` has each pair's part.

    Args:
        a: The first sample, or one line list that holds them all.
        b: The second sample.
        more: Further samples, named c, d and so on.
        by: The column that divides one line list into samples; by default the disease.
        samples: Which values of that column to use; by default all.
        permute: The samples whose times are shuffled, by name: a, b, or values of `by`. By
            default all. Leave out any sample that may have interaction of its own, which
            shuffling would take for evidence.
        transform: As for `mantel`; `indicator` counts close pairs, as Knox does.
        space_constant: As for `mantel`.
        time_constant: As for `mantel`.
        areas: Places for cases that have only an area.

    Example:
        >>> cats = {"x": [0, 10, 20, 30], "y": [0] * 4, "time": [1, 20, 40, 60]}
        >>> dogs = {"x": [1, 11, 21], "y": [0] * 3, "time": [2, 21, 41]}
        >>> klauber(cats, dogs, transform="indicator", space_constant=2, time_constant=2).statistic
        3.0
    """
    inference = Inference.check(method, MantelMethod, alternative, replicates, seed, workers)
    given = [as_cases(sample) for sample in (a, b, *more) if sample is not None]
    groups = _gather(given, by, column_names(samples), optional_areas(areas), disease, start, end)
    names, spans = list(groups.parts), groups.spans
    moving = _moving(names, column_names(permute))
    measures = Measures.choose(
        groups.points,
        groups.moments,
        groups.first.cases.clock,
        transform,
        space_constant,
        time_constant,
    )
    settings = groups.first.settings(
        **measures.settings, by=by, samples=names, permute=list(itertools.compress(names, moving))
    )
    if disease is None:
        settings.pop("disease", None)
    about: Fields = {"test": "klauber", "inputs": groups.inputs, "settings": settings}
    parts = [part for part, moves in zip(groups.parts.values(), moving, strict=True) if moves]
    if all(flaws := [part.flaw() for part in parts]):
        reason = str(flaws[0]).replace("the cases", "the cases of a shuffled sample")
        return Result(**about, **inference.undefined(reason, CROSS_CLAIMS))
    moving = [
        moves and len(part) > 1 for part, moves in zip(groups.parts.values(), moving, strict=True)
    ]
    moments = KlauberMoments(measures, spans, moving)
    if side := moments.flat_side():
        reason = f"Every pair has the same value in {side}; try another --{side}-constant."
        return Result(**about, **inference.undefined(reason, CROSS_CLAIMS))

    pairs = list(itertools.combinations(range(len(names)), 2))
    blocks = [(spans[g], spans[h]) for g, h in pairs]
    table = _table(names, pairs, [Products(measures, [block]) for block in blocks], moments, spans)
    known = moments.cost <= _AFFORDABLE_VARIANCE or method in ("normal", "pearson")
    variance = moments.variance() if known else 0.0
    sums = Products(measures, blocks, deviation=variance**0.5)
    outcome = (inference.reversed() if measures.opposed else inference).refer(
        sums,
        groups.shuffles(moving),
        (float(table["expected"].sum()), variance) if known else None,
        cost=sums.cost,
        batch=sums.batch,
    )
    return Result(
        **about,
        **(outcome | {"notes": measures.notes + outcome["notes"]}),
        finding=inference.verdict(outcome["pvalue"], CROSS_CLAIMS),
        table=table,
    )


def _gather(
    given: list[Cases],
    by: str | None,
    wanted: list[str],
    areas: Areas | None,
    disease: str | None,
    start: Moment | None,
    end: Moment | None,
) -> Samples:
    if len(given) > 1:
        if by is not None or wanted:
            raise InputError(
                "--by and --samples divide one file. Leave them out, or give one file."
            )
        _check_count(len(given))
        chosen = [select(cases, areas, disease, start, end) for cases in given]
        parts = dict(zip(string.ascii_lowercase, chosen, strict=False))
    else:
        parts = _divide(given[0], by, wanted, areas, disease, start, end)
    return Samples({name: Events.of(part, areas, 1) for name, part in parts.items()}, not given[1:])


def _divide(
    cases: Cases,
    by: str | None,
    wanted: list[str],
    areas: Areas | None,
    disease: str | None,
    start: Moment | None,
    end: Moment | None,
) -> dict[str, Cases]:
    if by is None and not cases.has("disease"):
        raise InputError(
            "This test compares samples. Give a second file, or name the column of "
            f"{cases.ledger.source} that tells them apart with --by HEADER."
        )
    if by is None:
        by, disease = cases.ledger.columns.get("disease", "disease"), disease or POOL_DISEASES
    cases = select(cases, areas, disease, start, end).require_columns(by)
    labels = cases.column(by).to_numpy(object)
    found = sorted(set(labels))
    _check_names("--samples", wanted, found)
    names = list(dict.fromkeys(wanted)) or found
    _check_count(len(names))
    return {name: cases.leave_out(labels != name, "another sample") for name in names}


def _check_count(count: int) -> None:
    if not 2 <= count <= MOST_SAMPLES:
        raise InputError(
            f"This test takes from 2 to {MOST_SAMPLES} samples, not {count:,}. Check --by and "
            "--samples, or give a file for each sample."
        )


def _check_names(option: str, wanted: Sequence[str], names: Sequence[str]) -> None:
    for name in wanted:
        if name not in names:
            raise InputError(
                f"{option} names '{name}', but the samples are {listing(names, 12)}."
                + suggestion(name, names)
            )


def _moving(names: list[str], permuted: list[str]) -> list[bool]:
    if not permuted or (permuted in (["both"], ["all"]) and permuted[0] not in names):
        return [True] * len(names)
    _check_names("--permute", permuted, names)
    return [name in permuted for name in names]


def _table(
    names: list[str],
    pairs: list[tuple[int, int]],
    sums: list[Products],
    moments: KlauberMoments,
    spans: list[slice],
) -> pd.DataFrame:
    observed = np.array([part(unchanged(spans[-1].stop))[0] for part in sums])
    means = np.array([moments.mean(g, h) for g, h in pairs], dtype=np.float64)
    expected = np.where(np.isnan(means), observed, means)
    return pd.DataFrame(
        {
            "observed": observed,
            "expected": expected,
            "ratio": ratios(observed, expected),
        },
        pd.Index([f"{names[g]} and {names[h]}" for g, h in pairs], name="samples"),
    )
