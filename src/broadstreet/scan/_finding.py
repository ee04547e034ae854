"""A scan's outcome in plain words."""

from collections.abc import Sequence

from broadstreet._errors import counted, listing
from broadstreet.inference.wording import SIGNIFICANCE, format_pvalue
from broadstreet.scan._result import Cluster
from broadstreet.scan._settings import Settings
from broadstreet.scan._study import Sample


def finding(clusters: Sequence[Cluster], sample: Sample, settings: Settings) -> str:
    kind = {"high": "cluster", "low": "low-rate cluster", "both": "cluster"}[settings.rates]
    noun = f"current {kind}" if settings.prospective else kind
    if not clusters:
        return f"No {noun} was found: no window differs in that way from what was expected."
    top, significant = clusters[0], sum(c.pvalue <= SIGNIFICANCE for c in clusters)
    expected = f"{top.expected:.3g}" if top.expected < 100 else f"{top.expected:,.0f}"
    account = (
        f"{_place(top, sample)}{_time(top, settings)}, with {counted(top.observed, 'case')} "
        f"against {expected} expected (p = {format_pvalue(top.pvalue)})"
    )
    if not significant:
        return (
            f"No {noun} stands out from chance. The most unusual window is {account}; chance alone "
            f"gives one as unusual about {top.pvalue:.0%} of the time. A small excess could still "
            "have been missed."
        )
    if settings.rates == "both":
        account = f"one of {top.direction} rates {account}"
    if significant == 1:
        return f"One {noun} stands out from chance. It is {account}."
    return f"{significant} {noun}s stand out from chance. The most likely is {account}."


def _place(cluster: Cluster, sample: Sample) -> str:
    places, members = sample.places, cluster._members
    if not cluster.locations:
        return "in the whole study area"
    if cluster.centre is None:
        return f"in the zone {cluster.centre_id}"
    if places.are_areas:
        names = (places.ids if places.names is None else places.names)[members]
        if len(names) <= 3:
            return "in " + " and ".join(filter(None, [listing(names[:-1]), names[-1]]))
        return f"in {counted(len(names), 'area')} around {names[0]}"
    centre = ", ".join(f"{axis} {value:.7g}" for axis, value in cluster.centre.items())
    if len(members) == 1 or places.points is None:
        return f"at {centre}"
    reach = places.points.describe_distance((cluster.radius or 0) * cluster.axis_ratio)
    return f"within {reach} of {centre}"


def _time(cluster: Cluster, settings: Settings) -> str:
    if settings.kind == "spatial":
        return ""
    if settings.prospective:
        return f", since {cluster.start}"
    if cluster.start == cluster.end:
        return f", {'on' if isinstance(cluster.start, str) else 'at time'} {cluster.start}"
    return f", from {cluster.start} to {cluster.end}"
