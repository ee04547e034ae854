"""The cases of one run, read once: by disease, with or without a place."""

import datetime as dt
import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted, listing, suggestion
from broadstreet._types import Bools
from broadstreet.data.areas import Areas
from broadstreet.data.cases import POOL_DISEASES, Cases
from broadstreet.data.clock import day_number, to_date
from broadstreet.data.join import assign_areas
from broadstreet.data.ledger import Ledger
from broadstreet.formats.readers import read_inputs
from broadstreet.workflow.monitor.config import Config, in_keys
from broadstreet.workflow.monitor.signals import Excess, disease_key

NO_PLACE = "no place"


@dataclass(frozen=True, eq=False)
class Caseload:
    """`cases` all have a date and a disease. Their table has a further column, `placed`."""

    cases: Cases
    areas: Areas | None
    by_disease: Mapping[str, Cases]

    @property
    def first_day(self) -> int:
        return int(self.cases.times.min())

    @property
    def area_names(self) -> dict[str, str] | None:
        return dict(zip(self.areas.ids, self.areas.names, strict=True)) if self.areas else None

    def diseases(self, day: dt.date) -> list[str]:
        """Return the diseases that have a row on or before `day`."""
        return [d for d, rows in self.by_disease.items() if rows.times.min() <= day_number(day)]

    def unplaced(self, config: Config, first: dt.date, last: dt.date) -> pd.DataFrame:
        """Return the rows, as the user wrote them, that the scans of these days had to omit."""
        rows: list[int] = []
        for disease, cases in self.by_disease.items():
            rule = config.rule(disease)
            times = cases.times + rule.lag
            wanted = (times > day_number(first) - rule.baseline) & (times <= day_number(last))
            rows += cases.table.index[wanted & ~placed(cases) & rule.scan].tolist()
        return self.cases.original.loc[sorted(rows)].rename_axis("input_row")

    def ledgers(self, unplaced: pd.DataFrame) -> tuple[Ledger, ...]:
        own = self.cases.ledger.leave_out(unplaced.index, NO_PLACE)
        ledgers = [own] if self.areas is None else [own, self.areas.ledger]
        return tuple(replace(each, notes=tuple(map(in_keys, each.notes))) for each in ledgers)

    def warnings(self, config: Config, day: dt.date, unplaced: pd.DataFrame) -> Iterator[str]:
        source = self.cases.ledger.source
        latest = to_date(self.cases.times.max())
        if (day - latest).days > config.stale_after:
            yield (
                f"The latest case in {source} is of {latest}, {(day - latest).days:,} days before "
                f"{day}. If the file was not updated, signals are missed, and may end wrongly."
            )
        if len(unplaced):
            known = "" if self.areas is None else f" in {self.areas.ledger.source}"
            yield (
                f"{source}: the scans leave out {counted(len(unplaced), 'row')} with no place"
                f"{known} (row {listing(unplaced.index)}). unplaced.csv lists them."
            )
        keys = set(map(disease_key, self.by_disease))
        for name in (name for name in config.diseases if disease_key(name) not in keys):
            yield (
                f"The configuration has settings for '{name}', and {source} has no such disease."
                + suggestion(name, self.by_disease)
            )
        for ledger in self.ledgers(unplaced):
            yield from ledger.warnings


def load(config: Config, last: dt.date) -> Caseload:
    """Read the files, and leave out what is dated after `last`."""
    cases, areas = read_inputs(*config.sources, **config.reading)
    if cases is None or not (cases.has("time") and cases.clock.dated):
        raise InputError(
            "Monitoring needs a date for each case, and the file of cases has none. "
            "Name the column with --column date=HEADER."
        )
    source = cases.ledger.source
    if cases.clock.precision != "day":
        raise InputError(
            f"Daily monitoring needs whole dates, and {source} gives only the "
            f"{cases.clock.precision}. Use: broadstreet scan --prospective"
        )
    # A blank in today's export must not stop the watch on every disease.
    cases = replace(cases, ledger=replace(cases.ledger, skip_bad_rows=True))
    cases = cases.without_controls().require_times()
    if not len(cases) or cases.times.min() > day_number(last):
        raise InputError(f"{source} has no case on or before {last}. Check the file and the date.")
    if (to_come := cases.times > day_number(dt.date.today()) + 1).any():  # + 1 for time zones
        rows = listing(cases.table.index[to_come])
        text = f"{source}: dates that are still to come are left out (row {rows}). Correct them."
        cases = replace(cases, ledger=cases.ledger.warn(text))
    cases = cases.leave_out(cases.times > day_number(last), "after the as-of date")
    if not cases.has("disease"):
        cases = replace(cases, table=cases.table.assign(disease=POOL_DISEASES))
    unnamed = cases.table["disease"].isna().to_numpy()
    cases = cases.reject(unnamed, "the disease is blank", "Fill it in.")

    groups = cases.table.groupby("disease", sort=True).indices
    wants_places = any(config.rule(str(name)).scan for name in groups)
    table = _with_places(cases, areas) if wants_places else cases.table.assign(placed=False)
    cases = replace(cases, table=table)
    bare = replace(cases, ledger=Ledger(source, len(cases), cases.ledger.columns))
    by_disease = {str(name): bare.take(np.asarray(rows)) for name, rows in groups.items()}
    return Caseload(cases, areas, by_disease)


def placed(cases: Cases) -> Bools:
    return cases.table["placed"].to_numpy(bool)


def _with_places(cases: Cases, areas: Areas | None) -> pd.DataFrame:
    table = cases.table
    if areas is not None:
        found = assign_areas(cases, areas)[0].table["area"]
        return table.assign(area=found.reindex(table.index), placed=table.index.isin(found.index))
    if not cases.has_coordinates:
        raise InputError(
            f"{cases.ledger.source} has no coordinates. Name them with --column lat=HEADER (and "
            "lon), or give the areas' places with --areas. To watch the totals alone, set "
            'scan = false and totals = "cusum".'
        )
    # An area column would stand for the points on some days and not on others.
    is_placed = table.index.isin(cases.require_coordinates().table.index)
    return table.drop(columns="area", errors="ignore").assign(placed=is_placed)


def excess_of(cluster: Mapping[str, Any], members: Cases) -> Excess:
    members = members.take(members.counts > 0).canonical()
    rows = members.table.index.tolist()
    return Excess(cluster, identities(members), members.counts.tolist(), list(members.ids), rows)


def identities(cases: Cases) -> list[str]:
    """Know a case by its id, or else by its date and place, whatever its row or other columns.

    Cases that are alike share an identity, and are counted.
    """
    table = cases.table
    places = table["area"].astype(object) if cases.has("area") else [None] * len(cases)
    points = cases.row_points.xy if cases.has_coordinates else np.full((len(cases), 2), np.nan)
    names = table["id"].astype(object) if cases.has("id") else [None] * len(cases)
    texts = []
    for name, time, (x, y), area in zip(names, cases.times, points, places, strict=True):
        place = f"{x:.5f} {y:.5f}" if not np.isnan(x + y) else "" if pd.isna(area) else area
        texts.append(f"{to_date(time)} at {place}" if pd.isna(name) else f"id {name}")
    return [hashlib.sha256(text.encode()).hexdigest()[:16] for text in texts]
