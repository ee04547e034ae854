"""A cluster's place in a few words."""

from broadstreet._errors import counted
from broadstreet.scan._result import Cluster, ScanResult


def where(cluster: Cluster, result: ScanResult) -> str:
    """Return, say, 'in 5 areas around Anson'; nothing for the whole map or a hidden place."""
    scene = result._scene
    if not cluster.locations or scene.points is None:
        return ""
    if scene.locations_are_areas and scene.areas is not None:
        names = dict(zip(scene.areas.ids, scene.areas.names, strict=True))
        first, *others = (names[area] for area in cluster.locations)
        if len(others) > 1:
            return f"in {counted(len(others) + 1, 'area')} around {first}"
        return "in " + " and ".join([first, *others])
    centre = ", ".join(f"{axis} {value:.7g}" for axis, value in (cluster.centre or {}).items())
    if not cluster.radius:
        return f"at {centre}"
    return f"within {scene.points.describe_distance(cluster.radius)} of {centre}"
