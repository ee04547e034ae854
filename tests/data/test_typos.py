import numpy as np
import pandas as pd
import pytest

import broadstreet as bs


def town(count=40):
    rng = np.random.default_rng(1)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 56, count), "D")
    places = {"lat": rng.uniform(39.6, 39.8, count), "lon": rng.uniform(-105.1, -104.9, count)}
    return pd.DataFrame({"date": days, **places})


@pytest.mark.parametrize(
    ("usual", "rare", "is_typo"),
    [
        ("Salmonellosis", "Salmonelosis", True),
        ("Hepatitis A", "Hepatitus A", True),
        ("Hepatitis A", "Hepatitis B", False),
        ("Salmonella typhi", "Salmonella paratyphi", False),
        ("Salmonellosis", "Shigellosis", False),
        ("Influenza", "Parainfluenza", False),
        ("1000123", "1000124", False),
    ],
)
def test_a_rare_name_that_is_nearly_a_common_one(usual, rare, is_typo):
    cases = bs.read_cases(town().assign(disease=[usual] * 39 + [rare]))
    assert [f"'{rare}' (1 row)" in text for text in cases.ledger.warnings] == [True] * is_typo


def test_a_lost_minus_sign_is_named_and_does_not_set_knoxs_distance():
    def run(cases):
        result = bs.investigate(cases, replicates=39, seed=1)
        return result.warnings, result.diseases[0].result_of("interaction.knox").settings[
            "distance"
        ]

    cases = town()
    warnings, distance = run(cases.drop(7))
    assert not any("far from" in text for text in warnings)
    cases.loc[7, "lon"] *= -1
    warnings, with_typo = run(cases)
    assert any("row 7: the place is far from" in text for text in warnings)
    assert with_typo == distance
