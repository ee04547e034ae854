import math

import numpy as np
import pytest
from scipy import integrate, stats

from broadstreet.inference.pearson import pearson_tails

# Each of these SciPy distributions is itself a Pearson curve, so its moments must recover it.
CURVES = {
    "normal": lambda: stats.norm(3, 2),
    "I": lambda: stats.beta(2, 7),
    "I, U-shaped": lambda: stats.beta(0.3, 0.6),
    "I, leaning left": lambda: stats.beta(40, 3),
    "II": lambda: stats.beta(4, 4),
    "III": lambda: stats.gamma(2.5),
    "V": lambda: stats.invgamma(9),
    "VI": lambda: stats.betaprime(3, 11),
    "VI, nearly V": lambda: stats.betaprime(900, 8),
    "VII": lambda: stats.t(6),
    "VII, nearly normal": lambda: stats.t(1e6),
}


@pytest.mark.parametrize("name", CURVES)
def test_recovers_each_type(name):
    curve = CURVES[name]()
    mean, variance, skewness, excess = map(float, curve.stats("mvsk"))
    for x in [curve.ppf(1e-3), curve.ppf(0.3), curve.isf(0.05), curve.isf(1e-4)]:
        tails = pearson_tails(x, mean, variance, skewness, excess + 3)
        assert tails == pytest.approx((curve.cdf(x), curve.sf(x)), rel=1e-6)


def test_keeps_relative_accuracy_in_a_far_tail():
    upper = pearson_tails(300.0, 0, 30 / 28, 0, 3 + 6 / 26)[1]
    assert upper == pytest.approx(stats.t(30).sf(300), rel=1e-8, abs=0)


@pytest.mark.parametrize(("power", "tilt"), [(4, 2), (6, -9), (40, 15)])
def test_type_four_against_its_integrated_density(power, tilt):
    def area(order=0, start=-np.inf, centre=0.0):
        def density(x):
            return (x - centre) ** order * (1 + x * x) ** -power * math.exp(-tilt * math.atan(x))

        return integrate.quad(density, start, np.inf, epsabs=0, epsrel=1e-10)[0]

    mean = area(1) / area()
    second, third, fourth = (area(order, centre=mean) / area() for order in (2, 3, 4))
    for z in (-2, 0, 1, 6):
        x = mean + z * math.sqrt(second)
        upper = pearson_tails(x, mean, second, third / second**1.5, fourth / second**2)[1]
        assert upper == pytest.approx(area(start=x) / area(), rel=1e-6, abs=0)


@pytest.mark.parametrize("moments", [(0.0, 3.0), (1.0, 4.5), (4 * 7**0.5 / 6, 3 + 204 / 30)])
def test_continuous_across_the_boundaries_between_types(moments):
    skewness, kurtosis = moments
    on = pearson_tails(2.5, 0, 1, skewness, kurtosis)
    for step in (1e-5, 1e-6, 1e-7, 1e-8, -1e-8, -1e-7, -1e-6, -1e-5):
        assert pearson_tails(2.5, 0, 1, skewness, kurtosis + step) == pytest.approx(on, rel=1e-4)


def test_two_valued_and_constant_variables():
    mean, variance, skewness, excess = stats.bernoulli(0.2).stats("mvsk")
    assert pearson_tails(1, mean, variance, skewness, excess + 3) == pytest.approx((1, 0.2))
    assert pearson_tails(0, mean, variance, skewness, excess + 3) == pytest.approx((0.8, 1))
    assert pearson_tails(4, 4, 0, math.nan, math.nan) == (1, 1)
