"""Null and planted data for the tests of space-time interaction.

Places and times lie between 0 and 10. They are independent under the null, but in the uneven
setting each is clumped by itself, as towns and seasons make them.
"""

from functools import partial

import numpy as np

from benchmarks.calibration.entry import Entry, Trial, make_cases
from broadstreet import Cases, interaction
from broadstreet.data.inputs import as_areas

SIZES = {"small": 20, "tied": 60, "uneven": 80}
LISTABLE = 7  # cases whose orders can all be listed quickly


def _values(trial: Trial, size: int, axes: int) -> np.ndarray:
    rng = trial.rng
    if trial.setting == "uneven":
        town = rng.choice(4, size, p=[0.6, 0.25, 0.1, 0.05])
        # A handful of cases in one tight town would all be close, and give no p-value.
        spread = np.array([0.4 if size >= 10 else 1.5, 0.8, 1.5, 2.5])[town, None]
        return rng.uniform(0, 10, (4, axes))[town] + spread * rng.normal(size=(size, axes))
    values = rng.uniform(0, 10, (size, axes))
    step = 2.5 if axes == 2 else 0.5
    return values // step * step if trial.setting == "tied" else values


def _events(trial: Trial, size: int | None = None) -> np.ndarray:
    """Return x, y and time; when planted, half of the cases are spawned by a few others."""
    size = size or SIZES[trial.setting]
    events = np.hstack([_values(trial, size, 2), _values(trial, size, 1)])
    if trial.planted and size < 10:  # So few cases show nothing unless all are in tight groups.
        events = 4.0 * np.sort((2 - np.arange(size)) % 3)[:, None] + 0.01 * events
    elif trial.planted:
        spawned = size // 2 + 1
        parents = events[-1 - np.arange(spawned) % max(2, size // 15)]
        jitter = 0.0 if trial.setting == "tied" else 0.05
        events[:spawned] = parents + jitter * trial.rng.normal(size=(spawned, 3))
    return events


def _line_list(trial: Trial, size: int | None = None, **columns: object) -> Cases:
    x, y, time = _events(trial, size).T
    return make_cases(x=x, y=y, time=time, **columns)


def _how(trial: Trial, method: str | None) -> dict[str, object]:
    more = {"replicates": 999} if method == "pearson" else {}
    return trial.simulation | more | {"method": method}


def _plain(test: str, method: str | None, variant: str = "", **options: object) -> Entry:
    def run(trial: Trial):
        cases = _line_list(trial, LISTABLE if method == "exact" else None)
        return getattr(interaction, test)(cases, **options, **_how(trial, method))

    return Entry(f"interaction.{test}", method, run, variant)


def _sparse_knox(method: str, trial: Trial):
    """Many cases with few close pairs each: the range in which the approximations do not warn."""
    x, y, time = np.hstack([_values(trial, 500, 2), trial.rng.uniform(0, 10, (500, 1))]).T
    time[: 60 * trial.planted] = x[: 60 * trial.planted]
    return interaction.knox(make_cases(x=x, y=y, time=time), distance=0.7, time=0.15, method=method)


def _stratified_knox(trial: Trial):
    """Each stratum has its own corner and season, which only the strata keep from showing."""
    events = _events(trial)
    stratum = np.arange(len(events)) % 2
    x, y, time = (events + 3 * stratum[:, None]).T
    cases = make_cases(x=x, y=y, time=time, school=stratum)
    return interaction.knox(cases, distance=2.5, time=1, strata="school", **trial.simulation)


_BEFORE, _AFTER = np.array([[9, 1, 4, 30, 2, 6], [1, 9, 4, 20, 12, 1]]) * 1000
_YEARS = np.array(["2000-07-01", "2010-07-01"], dtype="datetime64[D]").astype(float)
_TOWNS = as_areas(
    {
        "area": list("abcdef") * 2,
        "x": [0, 3, 6, 0, 3, 6] * 2,
        "y": [0, 0, 0, 3, 3, 3] * 2,
        "year": [2000] * 6 + [2010] * 6,
        "population": [*_BEFORE, *_AFTER],
    }
)


def _growing_knox(trial: Trial):
    """Towns grow and shrink, and differ in risk, but risk has no interaction unless planted."""
    size, rng = SIZES[trial.setting], trial.rng
    progress = np.clip(_values(trial, size, 1) / 10, 0, 1)
    weights = np.cumsum((_BEFORE + progress * (_AFTER - _BEFORE)) * [3, 2, 1, 0.5, 1, 2], axis=1)
    town = (weights < rng.random((size, 1)) * weights[:, -1:]).sum(axis=1)
    days = np.floor(_YEARS[0] + progress[:, 0] * np.ptp(_YEARS))
    if trial.planted:
        town[: size // 3], days[: size // 3] = 2, days[0]
    cases = make_cases(dated=True, area=np.array(list("abcdef"), object)[town], time=days)
    return interaction.knox(cases, distance=1, time="1y", areas=_TOWNS, **trial.simulation)


def _local(method: str | None, trial: Trial):
    return interaction.local_knox(_line_list(trial), distance=1.5, time=0.5, method=method)


def _matrices(method: str | None, predictors: int, responses: int, trial: Trial):
    size = LISTABLE if method == "exact" else SIZES[trial.setting] // 2
    events = _events(trial, size)
    differences = events[:, None, :] - events
    # The second and third are asymmetric: who lies east of whom, and who came later.
    x = [np.hypot(differences[..., 0], differences[..., 1]), 1.0 * (differences[..., 0] > 0)]
    y = [np.abs(differences[..., 2]), 1.0 * (differences[..., 2] > 0)]
    return interaction.mantel_matrices(x[:predictors], y[:responses], **_how(trial, method))


def _klauber(method: str | None, samples: int, permute: str | None, trial: Trial):
    size = 9 if method == "exact" else SIZES[trial.setting]
    sample = trial.rng.permutation(np.arange(size) % samples)
    x, y, time = _events(trial, size).T
    parts = [
        make_cases(x=x[sample == s], y=y[sample == s], time=time[sample == s])
        for s in range(samples)
    ]
    return interaction.klauber(*parts, permute=permute, **_how(trial, method))


def _people(trial: Trial, method: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return places, case labels and matched pairs; when planted, most cases share a place."""
    size = 20 if method == "exact" else 2 * SIZES[trial.setting]
    places, is_case = _values(trial, size, 2), np.arange(size) % 2 == 0
    if trial.planted:
        places[: 2 * size // 3 : 2] = places[0]
    return places, is_case, np.arange(size) // 2


def _lloyd_roberts(method: str | None, in_time: bool, trial: Trial):
    places, is_case, pair = _people(trial, method)
    cases = make_cases(x=places[:, 0], y=places[:, 1], time=places[:, 0], case=is_case, pair=pair)
    options = {"time": 0.5} if in_time else {"distance": 1.5}
    strata = "pair" if method == "exact" else None
    return interaction.lloyd_roberts(cases, **options, strata=strata, **_how(trial, method))


def _contacts(method: str | None, trial: Trial):
    places, is_case, pair = _people(trial, method)
    near = np.linalg.norm(places[:, None] - places, axis=2) <= 2.5
    contacts = near & (trial.rng.random(near.shape) < 0.5)
    return interaction.pike_smith_controls(contacts, is_case, strata=pair, **_how(trial, method))


def _entries(
    test: str, run, methods: list[str | None], *arguments, variant: str = ""
) -> list[Entry]:
    return [Entry(f"interaction.{test}", m, partial(run, m, *arguments), variant) for m in methods]


_PERMUTED = [None, "exact", "montecarlo"]
_CURVES = ["normal", "pearson"]
_KNOX_CURVES = ["poisson", "normal", "chi2", "fisher"]
_CLOSE = {"distance": 3.6, "time": 1.5}
_BANDS = {"distance": [1, 3.6], "time": [0.5, 2]}
_PERIODS = {"infective": (0, 1), "susceptible": (-1, 0.5), "distance": 3.6}

ENTRIES = [
    *(_plain("knox", method, **_CLOSE) for method in _PERMUTED + _KNOX_CURVES),
    *_entries("knox", _sparse_knox, _KNOX_CURVES, variant="many cases"),
    _plain("knox", None, "several thresholds", **_BANDS),
    _plain("knox", None, "two-sided", **_CLOSE, alternative="two-sided"),
    Entry("interaction.knox", None, _stratified_knox, "strata"),
    Entry("interaction.knox", None, _growing_knox, "population shift"),
    *(_plain("knox_table", method, **_BANDS) for method in [*_PERMUTED, "chi2"]),
    *_entries("local_knox", _local, [None, "exact", "rogerson"]),
    *(_plain("prospective_knox", method, **_CLOSE) for method in _PERMUTED),
    *(_plain("mantel", method) for method in _PERMUTED + _CURVES),
    _plain("mantel", None, "identity", transform="identity"),
    *_entries("mantel_matrices", _matrices, _PERMUTED + _CURVES, 1, 1),
    *_entries("mantel_matrices", _matrices, [None], 2, 1, variant="two predictors"),
    *_entries("mantel_matrices", _matrices, [None], 2, 2, variant="canonical"),
    *(_plain("jacquez", method, k=2) for method in _PERMUTED),
    _plain("jacquez", None, "several k", k=[1, 3, 5]),
    *(_plain("barton_david", method, gap=0.3) for method in [None, "montecarlo", "normal", "f"]),
    _plain("barton_david", "exact", gap=0.8),
    *(_plain("pike_smith", method, **_PERIODS) for method in [*_PERMUTED, "normal"]),
    *_entries("pike_smith_controls", _contacts, _PERMUTED),
    *_entries("lloyd_roberts", _lloyd_roberts, [*_PERMUTED, "poisson"], False),
    *_entries("lloyd_roberts", _lloyd_roberts, [None], True, variant="in time"),
    *_entries("klauber", _klauber, _PERMUTED + _CURVES, 2, None),
    *_entries("klauber", _klauber, [None], 3, "a,b", variant="three samples, one fixed"),
    *(_plain("ridit", method, bands=[1, 3.6], unit=0.25) for method in _PERMUTED),
]
NO_PVALUE: dict[str, str] = {}
