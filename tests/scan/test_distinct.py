import numpy as np
import pandas as pd
import pytest

from broadstreet import scan
from broadstreet.scan import _zones


@pytest.mark.parametrize(
    "options",
    [{}, {"prospective": True}, {"shape": "ellipse"}, {"rates": "both"}, {"max_radius": 1.5}],
)
def test_leaving_out_empty_sites_changes_no_replicate(monkeypatch, options):
    """The expected values come from the search over every zone. A lattice has many ties."""
    rng = np.random.default_rng(1)
    areas = pd.DataFrame({"area": range(64), "x": np.arange(64) % 8, "y": np.arange(64) // 8})
    cases = {"area": rng.choice(rng.choice(64, 14), 30), "time": rng.integers(1, 9, 30)}
    monkeypatch.setattr(_zones, "_STEPS_IN_BLOCK", 500)
    sifted = scan.space_time(cases, areas, replicates=64, seed=1, **options)
    monkeypatch.setattr(_zones, "_MOST_STEPS_SIFTED", 0)
    whole = scan.space_time(cases, areas, replicates=64, seed=1, **options)
    assert np.array_equal(sifted._simulated, whole._simulated)
    assert len(set(whole._simulated)) > 5
    assert sifted.to_dict() == whole.to_dict()
