"""The 44 runs of SaTScan 10.3.2, from their unchanged parameter files."""

import re

import pandas as pd
import pytest

import broadstreet as bs
from tests.conftest import SHARED
from tests.scan.reference_runs import answers
from tests.scan.test_reference import assert_within_monte_carlo_error

RUNS = list(answers(SHARED)) if SHARED.is_dir() else ["absent"]
RANDOM = ["P_VALUE", "GBL_PVALUE", "RECURR_INT"]
# SaTScan's time-stratified expected counts run on to the end of the study.
STRATIFIED = ["EXPECTED", "ODE", "CLU_EXP", "CLU_ODE", "LOC_EXP", "LOC_ODE"]


def read_as_satscans(path, model):
    """Cut a table at the columns in which SaTScan's own table has its titles."""
    titles = model.read_text().partition("\n")[0]
    starts = [title.start() for title in re.finditer(r"\S+", titles)]
    spans = list(zip(starts, [*starts[1:], None], strict=True))
    return pd.read_fwf(path, colspecs=spans, dtype=str, keep_default_na=False)


@pytest.mark.parametrize("name", RUNS)
def test_every_cell_that_is_not_random_is_satscans(shared, tmp_path, name):
    run, folder = answers(shared)[name], shared / "reference/satscan/runs" / name
    bs.run_satscan(folder / "run.prm", results_file=tmp_path / "out.txt", seed=1)
    models = {path.name.split(".")[1]: path for path in folder.glob("out.*.txt")}
    assert {path.name for path in tmp_path.iterdir()} == {
        "out.txt",
        *(p.name for p in models.values()),
    }
    ours = {kind: read_as_satscans(tmp_path / path.name, path) for kind, path in models.items()}
    theirs = {kind: read_as_satscans(path, path) for kind, path in models.items()}
    for kind in models:
        assert list(ours[kind]) == list(theirs[kind])

    # Either program lists a cluster only if it beats a replicate, and SaTScan's further temporal
    # clusters are the latest windows, not the best.
    both = 1 if "temporal" in name else min(len(ours["col"]), len(theirs["col"]))
    if "temporal" not in name:
        for table in (ours["col"], theirs["col"]):
            assert (table["P_VALUE"][both:].astype(float) > 0.97).all()
    for kind in ("col", "gis"):
        skipped = RANDOM + STRATIFIED * ("timestratified" in name)
        mine, model = (
            table[table["CLUSTER"].astype(int) <= both].drop(columns=skipped, errors="ignore")
            for table in (ours[kind], theirs[kind])
        )
        pd.testing.assert_frame_equal(mine, model)
    if "rr" in models:
        pd.testing.assert_frame_equal(ours["rr"], theirs["rr"])

    if name != "nh_bernoulli_as_shipped":  # There SaTScan stops early, and ignores ties.
        pvalues = (table["col"]["P_VALUE"][:both].astype(float) for table in (ours, theirs))
        for mine, model in zip(*pvalues, strict=True):
            assert_within_monte_carlo_error(mine, model, run)
        null, model = (table["llr"].iloc[:, 0].astype(float) for table in (ours, theirs))
        assert abs(null.mean() - model.mean()) < 4 * (null.sem() ** 2 + model.sem() ** 2) ** 0.5

    text = (tmp_path / "out.txt").read_text()
    summary = dict(re.findall(r"(?m)^([A-Z].*?)\.*: (.*)$", text))
    assert {label: summary.get(label) for label in run["summary"]} == run["summary"]
