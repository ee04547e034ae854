"""Reading counts by period from files as people save them."""

from collections.abc import Mapping

from broadstreet.data.cases import Cases
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.series import CountSeries, as_labelled
from broadstreet.data.series_long import Selection
from broadstreet.data.series_tables import Layout, build_series
from broadstreet.data.table import DateOrder
from broadstreet.formats.tables import Source, read_table


def read_series(
    source: Source | Cases,
    *,
    unit: Duration | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    disease: str | None = None,
    by: str | None = None,
    layout: Layout | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: DateOrder | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | int | None = None,
    skip_bad_rows: bool = False,
) -> CountSeries:
    """Read counts by period from a line list or a table of counts.

    Quiet periods are filled with zeros, and a part period at either end is given its share of
    the expected cases. The other options are those of `read_cases`.

    Args:
        source: A CSV, Excel or Parquet file, a DataFrame, or cases from `read_cases`.
        unit: day, week (ISO), mmwr-week, month, year, or a length such as 14d. By default a table
            of counts keeps its own periods, and a line list gets about 100 or fewer.
        start: The first day of the study period, as 2024-01-31.
        end: The last day of the study period.
        disease: Keep only this disease, or pool them with 'all'.
        by: A column, such as area, whose values each get a series; 'none' adds all together. By
            default a line list makes one series, and a table of counts one for each area.
        layout: long (a row for each case or count), wide (a column for each period) or tall (a
            row for each period and a column for each series), where it is not recognised.

    Example:
        >>> onsets = {"onset": ["2024-01-02", "2024-01-03", "2024-01-20"]}
        >>> read_series(onsets, unit="week", start="2024-01-01", end="2024-01-28").counts
        array([[2, 0, 1, 0]])
    """
    chosen = Selection(unit, start, end, disease, by)
    if isinstance(source, Cases):
        return build_series(source, chosen, layout)
    labelled = as_labelled(source, "the table")
    table = read_table(
        source if labelled is None or isinstance(labelled, Cases) else labelled,
        columns=columns,
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        skip_bad_rows=skip_bad_rows,
    )
    return build_series(table, chosen, layout)
