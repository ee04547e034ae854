"""Scan results with clusters of the test's choosing, so that no search has to be compiled."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

import broadstreet as bs
from broadstreet.data.periods import make_periods
from broadstreet.scan._result import Cluster, ScanResult, Scene

FIRST_DAY = np.datetime64("2024-03-01")


def made_up_scan(counts, windows, *, names=None, addresses=False, planar=False):
    """Make a scan of `counts[place, day]` on a row of square areas, with these clusters.

    A window is (places, days, p-value). With one day the scan is spatial. Cases have ids such as
    'patient-7', and coordinates that end in 4321.
    """
    counts = np.asarray(counts).reshape(len(counts), -1)
    places, days = counts.shape
    axes = ["x", "y"] if planar else ["lon", "lat"]
    ids = np.array([f"A{place:03d}" for place in range(places)], dtype=object)
    centres = np.column_stack([10.05 + 0.1 * np.arange(places), np.full(places, 50.05)])
    frame = pd.DataFrame(centres, columns=axes).assign(area=ids, population=1000)
    areas = bs.read_areas(frame.assign(name=names or [f"Town {n}" for n in range(places)]))
    squares = shapely.box(*(centres - 0.05).T, *(centres + 0.05).T)
    areas = replace(areas, shapes=dict(zip(ids, squares, strict=True)))

    place, day = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), days)
    homes = (centres + 0.004321).round(6)
    rows = pd.DataFrame(homes[place], columns=axes).assign(
        id=[f"patient-{n}" for n in range(len(place))], date=(FIRST_DAY + day).astype(str)
    )
    cases = bs.read_cases(rows.assign(remark="=1+1", town="Besançon"))
    first = float(FIRST_DAY.astype(int))
    periods = make_periods(first, first + days - 1, cases.clock, "day") if days > 1 else None
    points = replace(areas.points, xy=homes) if addresses else areas.points
    if addresses:
        ids = np.array([f"patient-at-{n}" for n in range(places)], dtype=object)

    total, each = int(counts.sum()), counts.mean()
    clusters, ranks = [], np.full(places, np.nan)
    for rank, (members, span, pvalue) in enumerate(windows, 1):
        members, span = np.array(members), span or range(days)
        observed = int(counts[members][:, span].sum())
        expected = each * len(members) * len(span)
        risk = observed / expected
        ranks[members] = np.fmin(ranks[members], rank)
        clusters.append(
            Cluster(
                rank=rank,
                locations=tuple(ids[members]),
                start=periods and periods.start_of(span[0]),
                end=periods and periods.end_of(span[-1]),
                direction="high",
                observed=observed,
                expected=expected,
                relative_risk=risk,
                relative_risk_interval=(risk / 2, risk * 2),
                population=1000.0 * len(members),
                llr=7.654321,
                score=7.654321,
                pvalue=pvalue,
                gumbel_pvalue=pvalue / 3,
                recurrence_days=None,
                centre_id=ids[members[0]],
                centre=dict(zip(axes, points.xy[members[0]], strict=True)),
                radius=7.0 * (len(members) - 1),
                _tail_pvalue=pvalue,
                _members=members,
                _periods=span,
                _case_positions=np.flatnonzero(np.isin(place, members) & np.isin(day, span)),
                _observed_by_period=counts[members].sum(axis=0),
                _expected_by_period=np.full(days, each * len(members)),
            )
        )
    table = pd.DataFrame(points.xy, columns=axes, index=pd.Index(ids, name="location"))
    table = table.assign(observed=counts.sum(axis=1), expected=each * days)
    return ScanResult(
        test="space_time" if periods else "spatial",
        finding=f"One cluster holds {clusters[0].observed} cases." if clusters else "No cluster.",
        statistic=clusters[0].llr if clusters else None,
        pvalue=clusters[0].pvalue if clusters else None,
        method="montecarlo",
        replicates=999,
        seed=1,
        table=table.assign(ratio=table.observed / table.expected, cluster=pd.array(ranks, "Int64")),
        settings={"max_share": 0.5},
        inputs=(cases.ledger, areas.ledger),
        clusters=tuple(clusters),
        model="poisson",
        total_cases=total,
        _simulated=np.random.default_rng(1).gumbel(3, 1, 999),
        _scene=Scene(
            points=points,
            periods=periods,
            cases=cases,
            case_location=place,
            areas=None if addresses else areas,
            locations_are_areas=not addresses,
        ),
    )


def outbreak(**options):
    """Six areas by ten days, with one case in each cell and two excesses."""
    counts = np.ones((6, 10), dtype=int)
    counts[1:3, 6:9] = 6
    counts[4, 1:3] = 4
    windows = [([1, 2], range(6, 9), 0.001), ([4], range(1, 3), 0.03)]
    return made_up_scan(counts, windows, **options)
