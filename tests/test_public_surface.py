"""What has been public stays, and nothing becomes public by accident."""

import pytest

from benchmarks.calibration import catalogue, table
from tests import public_surface


@pytest.fixture(scope="module")
def surfaces():
    return [
        {(name, fact) for name, facts in surface.items() for fact in ["exists", *facts]}
        for surface in (public_surface.pinned(), public_surface.current())
    ]


def test_nothing_pinned_is_lost(surfaces):
    pinned, current = surfaces
    assert sorted(pinned - current) == []


def test_everything_public_is_pinned(surfaces):
    pinned, current = surfaces
    assert sorted(current - pinned) == [], "if these are meant to be public, pin them"


def test_every_public_test_has_calibration_entries():
    assert catalogue.gaps() == []


def test_every_calibration_entry_is_published_and_holds():
    published = table.stored()
    entries = [entry for family in catalogue.FAMILIES for entry in catalogue.entries(family)]
    assert sorted(published) == sorted(map(catalogue.name, entries))
    assert [problem for outcome in published.values() for problem in outcome.problems()] == []
