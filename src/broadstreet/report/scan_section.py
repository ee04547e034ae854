"""The cluster table and the headline figures of a scan's report."""

from broadstreet._errors import counted, listing
from broadstreet.inference.wording import SIGNIFICANCE, format_pvalue, recurrence_text
from broadstreet.report.figures.scan_map import cluster_class
from broadstreet.report.grids import MOST_ROWS, Cell, Grid, text_of
from broadstreet.report.public_scan import PublicCluster
from broadstreet.report.scan_outputs import location_table
from broadstreet.scan._result import Cluster, ScanResult

_MODELS = {"poisson": "Poisson", "bernoulli": "Bernoulli", "permutation": "Space-time permutation"}
_HIDDEN = Cell("hidden")


def scan_facts(result: ScanResult) -> list[tuple[str, str]]:
    scene = result._scene
    facts = [("cases", text_of(result.total_cases) or "hidden")]
    if scene.points is not None:
        places = "areas" if scene.locations_are_areas else "locations"
        facts.append((places, f"{len(scene.points):,}"))
    if periods := scene.periods:
        facts.append(
            ("study period", f"{periods.start_of(0)} to {periods.end_of(len(periods) - 1)}")
        )
    return [*facts, ("model", _MODELS.get(result.model, result.model))]


def cluster_grid(result: ScanResult) -> Grid:
    clusters = result.clusters[:MOST_ROWS]
    table = location_table(result)
    names = dict(table["name"].dropna().items()) if "name" in table else {}
    columns = {"Cluster": [_rank(cluster) for cluster in clusters]}
    if result.test != "temporal":
        columns["Where"] = [_where(cluster, result, names) for cluster in clusters]
    if result.test != "spatial":
        columns["When"] = [_when(cluster) for cluster in clusters]
    words = len(columns)
    columns["Observed"] = [_number(cluster, cluster.observed) for cluster in clusters]
    columns["Expected"] = [_number(cluster, cluster.expected) for cluster in clusters]
    columns["Relative risk"] = [_risk(cluster) for cluster in clusters]
    columns["LLR"] = [_number(cluster, cluster.llr) for cluster in clusters]
    columns["p-value"] = [_pvalue(cluster) for cluster in clusters]
    caption = (
        "Relative risk compares the cluster with everywhere and every time outside it. It and its "
        "95% interval overstate the effect, as the scan picks the most extreme window. LLR is the "
        "log likelihood ratio. The p-value allows for every window that was tried."
    )
    if any(cell.detail.startswith("Gumbel") for cell in columns["p-value"]):
        caption += " The Gumbel value under it estimates a p-value too small to simulate."
    if any(cluster.recurrence_days for cluster in clusters):
        columns["Recurrence"] = [_recurrence(cluster) for cluster in clusters]
        caption += " Recurrence is how long one would monitor to see as much once by chance."
    if len(result.clusters) > MOST_ROWS:
        caption += f" The first {MOST_ROWS} clusters are listed; clusters.csv has them all."
    return Grid(
        title="Clusters",
        headers=list(columns),
        rows=list(zip(*columns.values(), strict=True)),
        numeric=[position >= words for position in range(len(columns))],
        caption=caption,
        cards=True,
    )


def _rank(cluster: Cluster) -> Cell:
    detail = "low rate" if cluster.direction == "low" else ""
    return Cell(str(cluster.rank), detail, cluster_class(cluster)[1])


def _where(cluster: Cluster, result: ScanResult, names: dict[object, str]) -> Cell:
    scene = result._scene
    if cluster.locations is None:
        return _HIDDEN
    if not cluster.locations or scene.points is None:
        return Cell("The whole map")
    size = counted(len(cluster._members), "area" if scene.locations_are_areas else "location")
    if cluster.radius and cluster.axis_ratio == 1:
        size += f" within {scene.points.describe_distance(cluster.radius)}"
    if scene.locations_are_areas:
        return Cell(listing([names.get(area, area) for area in cluster.locations], 3), size)
    centre = ", ".join(f"{axis} {value:.7g}" for axis, value in (cluster.centre or {}).items())
    return Cell(size, centre and f"around {centre}")


def _when(cluster: Cluster) -> Cell:
    if cluster.start is None:
        return _HIDDEN if cluster.observed is None else Cell("Throughout")
    return Cell(str(cluster.start), "" if cluster.end == cluster.start else f"to {cluster.end}")


def _number(cluster: Cluster, value: float | None) -> Cell:
    return _HIDDEN if cluster.observed is None else Cell(text_of(value) or "–")


def _risk(cluster: Cluster) -> Cell:
    if cluster.observed is None:
        return _HIDDEN
    # Zeros after a public figure would claim digits that were rounded away.
    pattern = "g" if isinstance(cluster, PublicCluster) else "#.3g"
    risk, lower, upper = (
        format(value, pattern) if 0 < value < 99.9 else text_of(round(value, 0))
        for value in (cluster.relative_risk, *cluster.relative_risk_interval)
    )
    return Cell(risk or "–", f"{lower} to {upper}" if lower and upper else "")


def _pvalue(cluster: Cluster) -> Cell:
    if cluster.observed is None:
        return Cell(cluster_class(cluster)[0].removeprefix("p "))
    if cluster.pvalue > SIGNIFICANCE:
        return Cell(format_pvalue(cluster.pvalue), "could be chance")
    gumbel = cluster.gumbel_pvalue
    is_far = gumbel is not None and gumbel < 0.01 and gumbel != cluster.pvalue
    return Cell(format_pvalue(cluster.pvalue), f"Gumbel {format_pvalue(gumbel)}" if is_far else "")


def _recurrence(cluster: Cluster) -> Cell:
    days = cluster.recurrence_days
    return _number(cluster, None) if days is None else Cell(recurrence_text(days))
