"""What has been public stays, and nothing becomes public by accident."""

import pytest

from benchmarks.calibration import catalogue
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
