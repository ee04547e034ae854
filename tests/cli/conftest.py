import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from broadstreet.cli import main


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def _tables():
    rng = np.random.default_rng(1)
    ids = [f"0{number}" for number in range(1001, 1013)]
    areas = pd.DataFrame({"area": ids, "x": np.arange(12) % 4 * 3.0, "y": np.arange(12) // 4 * 3.0})
    areas["population"] = rng.integers(500, 1500, 12)

    def line_list():
        days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 56, 40), "D")
        places = {axis: rng.uniform(0, 9, 40).round(2) for axis in "xy"}
        return pd.DataFrame({"date": days.strftime("%Y-%m-%d"), **places})

    def matrix():
        return pd.DataFrame(
            rng.integers(1, 20, (6, 6)) * (1 - np.eye(6)), list("abcdef"), list("abcdef")
        )

    cases, weeks = line_list(), pd.date_range("2017-01-02", periods=340, freq="7D")
    years = pd.DataFrame(rng.poisson(4, (3, 8)), pd.Index(["a", "b", "c"], name="area"))
    years.columns = [str(year) for year in range(2011, 2019)]
    return {
        "cases": cases,
        "more": line_list(),
        "diseases": cases.assign(disease=["flu", "mumps"] * 20),
        "controls": cases.assign(case=[1, 0] * 20),
        "by_area": cases[["date"]].assign(area=rng.choice(ids, 40)),
        "areas": areas,
        "counts": areas.assign(count=rng.poisson(6, 12)),
        "pairs": pd.DataFrame({"from": ids[:-1], "to": ids[1:]}),
        "zones": pd.DataFrame({"zone": ["west"] * 2 + ["east"] * 2, "area": ids[:4]}),
        "series": years.reset_index(),
        "one": years[:1].reset_index(),
        "two": years[:2].reset_index(),
        "people_at_risk": (years * 0 + 1000).reset_index(),
        "weekly": pd.DataFrame({"date": weeks, "count": rng.poisson(5, 340)}),
        "rates": pd.DataFrame({"area": ids, "flu": rng.poisson(90, 12), "tb": rng.poisson(50, 12)}),
        "x": matrix().rename_axis("id").reset_index(),
        "y": matrix().rename_axis("id").reset_index(),
        "contacts": pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"]}),
        "people": pd.DataFrame({"id": list("abcdef"), "case": [1, 1, 1, 0, 0, 0]}),
        "risk": pd.DataFrame({"level": ["yes", "no"], "cases": [75, 67], "controls": [139, 193]}),
        "crossed": pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1]}).assign(
            cases=[20, 15, 25, 60], controls=[100, 30, 35, 45]
        ),
    }


@pytest.fixture(scope="session")
def texts():
    return {f"{name}.csv": table.to_csv(index=False) for name, table in _tables().items()}


@pytest.fixture
def cli(texts, tmp_path, monkeypatch, capsys):
    """Run a command line in this process, in a folder of small files."""
    monkeypatch.chdir(tmp_path)
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding="utf-8", newline="")

    def run(line, *more):
        status = main([*line.split(), *more])
        return Run(status, *capsys.readouterr())

    return run
