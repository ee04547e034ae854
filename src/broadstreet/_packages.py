"""The method packages, each of which exports its methods in `__all__`."""

METHOD_PACKAGES = tuple(
    f"broadstreet.{name}" for name in ("scan", "temporal", "spatial", "interaction", "risk")
)
