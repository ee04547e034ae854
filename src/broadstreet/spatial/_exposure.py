"""Each area's exposure: from its distance to a source, or as given."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Floats
from broadstreet.data.areas import Areas
from broadstreet.data.clock import to_date
from broadstreet.data.periods import Periods
from broadstreet.data.points import Distance
from broadstreet.spatial._decay import Decay, exponent, read_scale
from broadstreet.spatial._values import Numbers, read_alongside

Fall: TypeAlias = Literal["inverse"] | Decay


def exposure_by_distance(
    distances: Floats, areas: Areas, decay: Fall, scale: Distance | None, offset: Distance | None
) -> Floats:
    points = areas.points
    if decay != "inverse":
        if scale is None or offset is not None:
            raise InputError(f"--decay {decay} takes --scale, such as 2km, and no --offset.")
        exposure = np.exp(exponent(distances, read_scale(points, scale), decay))
        if exposure.max() < 1e-12:
            raise InputError(
                f"At --scale {scale} no area is exposed: the nearest is "
                f"{points.describe_distance(distances.min())} from the source. Raise --scale."
            )
        return np.asarray(exposure)
    if scale is not None:
        raise InputError("--scale goes with --decay exponential or gaussian. Choose one of them.")
    padded = distances + points.parse_distance(0 if offset is None else offset, "offset")
    if (at_source := padded <= points.tolerance).any():
        raise InputError(
            f"Area {listing(areas.ids[at_source])} lies at the source, so its inverse distance is "
            "infinite. Add --offset, a distance added to every area's, such as the typical "
            "distance of that area's people from the source; or use --decay exponential."
        )
    return 1 / padded


def given_exposure(exposure: str | Numbers, areas: Areas) -> Floats:
    """Return a finite exposure for each row of the areas."""
    if not isinstance(exposure, str):
        if isinstance(exposure, pd.Series) and _is_column_of(areas, exposure):
            exposure = exposure.to_numpy()
        if isinstance(exposure, Mapping | pd.Series):
            return read_alongside(exposure, "exposures", areas.ids, areas.ids)[areas.row_area]
        return read_alongside(exposure, "exposures", areas.row_area, None)
    values = areas.numbers(exposure)
    if (blank := ~np.isfinite(values)).any():
        raise InputError(
            f"{areas.ledger.source}, row {listing(areas.table.index[blank])}: '{exposure}' is "
            "missing or not a number. Fill it in; write 0 for no exposure."
        )
    return values


def varies_by_year(by_row: Floats, areas: Areas) -> bool:
    return areas.has("census") and bool(
        pd.Series(by_row).groupby(areas.row_area).nunique().max() > 1
    )


def exposure_by_cell(by_row: Floats, areas: Areas, years: Periods | None) -> Floats:
    """Return the exposure of each area in each year, or over the whole study period."""
    column = np.zeros(len(areas), dtype=np.int64)
    if years is not None:
        labels = [str(to_date(day).year) for day in areas.table["census"]]
        column = pd.Index(years.labels()).get_indexer(pd.Index(labels))
    cells, values = (areas.row_area[column >= 0], column[column >= 0]), by_row[column >= 0]
    grid = np.full((len(areas.ids), len(years) if years else 1), np.nan)
    grid[cells] = values
    if (clash := grid[cells] != values).any():
        raise InputError(
            f"{areas.ledger.source} gives different exposures in the rows of "
            f"{listing(np.unique(areas.ids[cells[0][clash]]))}. Give one for each area and year."
        )
    if years is not None and np.isnan(grid).any():
        area, year = np.argwhere(np.isnan(grid))[0]
        raise InputError(
            f"{areas.ledger.source} has no exposure for {areas.ids[area]} in "
            f"{years.labels()[year]}. Give every area a row for every year, or shorten the study "
            "period with --start and --end."
        )
    return grid


def _is_column_of(areas: Areas, series: "pd.Series[float]") -> bool:
    return series.index.name is None and series.index.equals(areas.table.index)
