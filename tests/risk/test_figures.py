import pytest

from broadstreet import risk
from broadstreet.report.figures.risk import FIGURES
from tests.risk.tables import CLEFT_LIP, CROSSED, PRETERM


def test_every_method_has_figures():
    assert set(FIGURES) == set(risk.__all__)


def test_odds_ratios_are_drawn_with_their_intervals_and_levels_stay_text():
    result = risk.odds_ratio({"<b>yes": 75, "no": 67}, {"<b>yes": 139, "no": 193})
    figure = result.plot()
    assert figure.data[0].x == pytest.approx(result.interval)
    assert figure.data[1].x == pytest.approx([75 * 193 / (67 * 139)])
    assert figure.layout.yaxis.ticktext == ("&lt;b&gt;yes", "no")


def test_the_factors_shares_add_up():
    assert sum(risk.combine(PRETERM, seed=1).plot().data[0].x) == pytest.approx(1)


@pytest.mark.parametrize("public", [False, True])
@pytest.mark.parametrize(
    "call",
    [
        lambda: risk.k2([9, 4], [30, 0]),
        lambda: risk.odds_ratio([9, 4, 6], [0, 8, 7]),
        lambda: risk.mantel_haenszel(CROSSED, factor="drinks", strata="smokes"),
        lambda: risk.attributable_risk(*CLEFT_LIP),
        lambda: risk.compare(([9, 4], [30, 0]), CLEFT_LIP),
        lambda: risk.sample_size(*CLEFT_LIP, method="noncentral"),
    ],
)
def test_reports_are_written(call, public, tmp_path):
    assert "</html>" in call().save(tmp_path, public=public).read_text(encoding="utf-8")
