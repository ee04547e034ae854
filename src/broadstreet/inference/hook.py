"""The one upward import: results reach the report layer here, and only when asked to."""

from types import ModuleType


def report_layer() -> ModuleType:
    """Return the module that offers `plot(result)` and `save(result, directory, ...)`."""
    import broadstreet.report.outputs as outputs

    return outputs
