"""The rules that set prices, on markets whose optimum is known."""

import numpy as np
import pytest

from backstock.pipelines.policies.pricing.list_price import BaseStockListPrice, Substitutes
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.simulate.markets.competitor import CompetitorMarket
from backstock.pipelines.simulate.rollout import roll_out
from generators.priced_scenarios import three_products
from solvers.competitor import optimal_profit
from solvers.simulated_profit import competitor_profit as rival_profit
from solvers.simulated_profit import shop_profit
from solvers.single_period import SinglePeriod, exact, two_timescale


@pytest.mark.slow
def test_the_single_period_of_appendix_c():
    case = SinglePeriod(800, 0.5, -4, -0.01, 4, 10, 5, max_price=80, max_stock=20)
    assert case.expected_profit(*exact(case)) == pytest.approx(135.9153, abs=1e-4)
    assert two_timescale(case) == (pytest.approx(55, abs=1), 5)


@pytest.mark.slow
@pytest.mark.parametrize("backlog", [False, True])
def test_the_competitor_market_pays_its_expectation_and_less_than_the_optimum(backlog):
    case = CompetitorMarket(backlog=backlog, lead_time=1, reference_effect=0)
    scenario = case.scenario(1024, 60)
    rule = PricedQuantile()
    path = scenario.draw(np.random.default_rng(0))
    trajectory = roll_out(rule, scenario.outlook, path, scenario.recorded_state())
    expected = float(scenario.returns(trajectory).sum())
    assert expected == pytest.approx(float(trajectory.total().sum()), rel=0.015)
    assert 0.8 < rival_profit(case, rule, 64) / optimal_profit(case) < 1  # The rule is untuned.


def test_subs_charges_more_for_substitutes_and_earns_more_by_it():
    scenario = three_products(60, 60)
    assert shop_profit(Substitutes(), scenario) > 1.02 * shop_profit(BaseStockListPrice(), scenario)
