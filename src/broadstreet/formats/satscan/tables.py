"""The .col, .gis, .rr and .llr tables, with SaTScan's columns and number formats."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from broadstreet.formats.satscan.data import COVARIATES
from broadstreet.formats.satscan.numbers import coordinate, figure, ratio, relative_risk
from broadstreet.formats.satscan.run import Run
from broadstreet.scan._result import Cluster

Row = dict[str, str]

_WIDTHS = {"LOC_ID": 32, "START_DATE": 18, "END_DATE": 18, "GINI_CLUST": 2}
_USUAL_WIDTH = 20


def tables(run: Run) -> dict[str, str]:
    """Return the text of each table that is asked for, by the ending of its file's name."""
    asked, texts = run.parameters.switch, {}
    longest_id = 0 if run.result.table is None else max(map(len, run.result.table.index))
    widths = _WIDTHS | {"LOC_ID": max(_WIDTHS["LOC_ID"], longest_id + 2)}
    text = partial(_text, widths=widths, header=asked("PrintAsciiColumnHeaders"))
    if asked("MostLikelyClusterEachCentroidASCII"):
        rows = (_cluster_row(run, cluster) for cluster in run.result.clusters)
        texts[".col"] = text(_cluster_columns(run), rows)
    if asked("CensusAreasReportedClustersASCII"):
        rows = (row for cluster in run.result.clusters for row in _member_rows(run, cluster))
        texts[".gis"] = text(_member_columns(run), rows)
    if asked("IncludeRelativeRisksCensusAreasASCII") and run.settings.kind != "temporal":
        wanted = {
            "LOC_ID OBSERVED EXPECTED ODE": True,
            "REL_RISK": run.settings.model != "permutation",
        }
        texts[".rr"] = text(_only(wanted), _location_rows(run))
    if asked("SaveSimLLRsASCII"):
        name = "TST_STAT" if run.is_test_statistic or run.is_penalised else "LLR"
        maxima = np.concatenate(run.result._simulated_by_round).tolist()
        texts[".llr"] = text([name], ({name: figure(score, 6)} for score in maxima))
    return texts


def _text(columns: list[str], rows: Iterable[Row], *, widths: dict[str, int], header: bool) -> str:
    def line(row: Row) -> str:
        cells = (f"{row.get(c, 'n/a')} ".ljust(widths.get(c, _USUAL_WIDTH)) for c in columns)
        return "".join(cells)

    titles = line({column: column for column in columns})
    titles = titles.rstrip() if "GINI_CLUST" in columns else titles
    return "".join(text + "\n" for text in [*[titles] * header, *map(line, rows)])


def _only(wanted: dict[str, bool]) -> list[str]:
    return [name for names, is_wanted in wanted.items() if is_wanted for name in names.split()]


def _axes(run: Run, geographic: list[str], prefix: str = "") -> list[str]:
    if run.points is None:
        return []
    further = (f"Z{k}" for k in range(1, run.points.xy.shape[1] - 1))
    return geographic if run.points.geographic else [prefix + a for a in ("X", "Y", *further)]


def _pvalue_columns(run: Run) -> list[str]:
    return _only({"P_VALUE": True, "RECURR_INT": run.has_recurrence, "GBL_PVALUE": run.has_gumbel})


def _cluster_columns(run: Run) -> list[str]:
    is_mapped, is_elliptic = run.points is not None, run.settings.shape == "ellipse"
    figures = {
        "RADIUS": is_mapped and not is_elliptic,
        "E_MINOR E_MAJOR E_ANGLE E_SHAPE": is_elliptic,
        "SPAN": is_mapped,
        "START_DATE END_DATE NUMBER_LOC": True,
        "LLR": not run.is_test_statistic,
        "TEST_STAT": run.is_test_statistic or is_elliptic,
        " ".join(_pvalue_columns(run)): True,
        "OBSERVED EXPECTED ODE": True,
        "REL_RISK": run.settings.model != "permutation",
        "POPULATION": run.has_population,
    }
    return [
        "CLUSTER",
        "LOC_ID",
        *_axes(run, ["LATITUDE", "LONGITUDE"]),
        *_only(figures),
        "GINI_CLUST",
    ]


def _member_columns(run: Run) -> list[str]:
    figures = {
        "{0}_OBS {0}_EXP {0}_ODE": True,
        "{0}_RR": run.settings.model != "permutation",
        "{0}_POP": run.has_population,
    }
    both = [name.format(whose) for whose in ("CLU", "LOC") for name in _only(figures)]
    axes = _axes(run, ["LOC_LAT", "LOC_LONG"], "LOC_")
    return ["LOC_ID", "CLUSTER", *_pvalue_columns(run), *both, *axes, "GINI_CLUST"]


def _shared(run: Run, cluster: Cluster) -> Row:
    return {
        "CLUSTER": str(cluster.rank),
        "P_VALUE": run.pvalue(cluster),
        "RECURR_INT": f"{run.recurrence(cluster):.0f}" if run.has_recurrence else "",
        "GBL_PVALUE": run.gumbel_pvalue(cluster),
        "GINI_CLUST": "F",
    }


def _counts(names: str, observed: float, expected: float, cases: float) -> Row:
    figures = expected, ratio(observed, expected), relative_risk(observed, expected, cases)
    return dict(zip(names.split(), [f"{observed:.0f}", *map(figure, figures)], strict=True))


def _cluster_row(run: Run, cluster: Cluster) -> Row:
    row = _shared(run, cluster)
    is_counted = bool(cluster.locations) or run.settings.model == "bernoulli"
    row |= _counts(
        "OBSERVED EXPECTED ODE REL_RISK", cluster.observed, cluster.expected, cluster._among
    )
    row["START_DATE"], row["END_DATE"] = run.time_frame(cluster)
    row |= {
        "LOC_ID": "All",
        "NUMBER_LOC": str(len(cluster.locations) or (run.data.locations if run.points else 1)),
        "LLR": figure(cluster.llr, 6),
        "TEST_STAT": figure(cluster.score, 6),
        "POPULATION": figure(cluster.population or 0) if is_counted else "n/a",
    }
    if run.points is None or not cluster.locations:
        return row
    position = (coordinate(value, run.points.geographic) for value in run.centre(cluster))
    row |= zip(_axes(run, ["LATITUDE", "LONGITUDE"]), position, strict=True)
    return row | {
        "LOC_ID": cluster.locations[0],
        "RADIUS": figure(run.radius(cluster)),
        "E_MINOR": figure(run.radius(cluster)),
        "E_MAJOR": figure(run.radius(cluster) * cluster.axis_ratio),
        "E_ANGLE": figure(cluster.angle),
        "E_SHAPE": figure(cluster.axis_ratio),
        "SPAN": figure(run.span(cluster)),
    }


def _member_rows(run: Run, cluster: Cluster) -> Iterator[Row]:
    points, cases = run.points, cluster._among
    if points is None or cluster._by_site is None or not cluster.locations:
        return
    whole = _shared(run, cluster) | {"CLU_POP": figure(cluster.population or 0)}
    whole |= _counts("CLU_OBS CLU_EXP CLU_ODE CLU_RR", cluster.observed, cluster.expected, cases)
    axes = _axes(run, ["LOC_LONG", "LOC_LAT"], "LOC_")
    members = zip(cluster.locations, cluster._members, cluster._by_site.tolist(), strict=True)
    for name, member, (observed, expected, people) in members:
        people = run.populations[member] if run.settings.model == "poisson" else people
        row = whole | {"LOC_ID": name, "LOC_POP": figure(people)}
        row |= zip(axes, (coordinate(v, points.geographic) for v in points.xy[member]), strict=True)
        yield row | _counts("LOC_OBS LOC_EXP LOC_ODE LOC_RR", observed, expected, cases)


def _location_rows(run: Run) -> Iterator[Row]:
    if (table := run.result.table) is None:
        return
    if run.settings.model == "permutation" and run.result.clusters:
        table = _during(run, run.result.clusters[0]).reindex(table.index, fill_value=0)
    for name, observed, expected in table[["observed", "expected"]].sort_index().itertuples():
        row = _counts("OBSERVED EXPECTED ODE REL_RISK", observed, expected, run.result.total_cases)
        yield row | {"LOC_ID": name + " et al" * (name in run.data.merged)}


def _during(run: Run, cluster: Cluster) -> pd.DataFrame:
    """Count each location in a cluster's time. Over the whole study, a permutation expects all."""
    cases, periods = run.data.cases, run.result._scene.periods
    counts = cases.table["count"]
    observed = counts * np.isin(periods.index(cases.times) if periods else 0, cluster._periods)
    adjust = COVARIATES if run.data.has_covariates else None
    strata: list[Any] = [cases.strata(adjust), cases.times % 7 * run.settings.weekday]
    share = observed.groupby(strata).transform("sum") / counts.groupby(strata).transform("sum")
    both = pd.DataFrame({"observed": observed, "expected": counts * share})
    return both.groupby(cases.table["area"]).sum()
