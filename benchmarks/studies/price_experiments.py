"""`ucb_ssp` as the product runs it, on products whose price has never moved.

Sales are lost when stock runs out, orders take two weeks, and a price moves by at most 10% a week.
Each product's elasticity is drawn from -1.5 to -5, and its level of demand wanders.

python -m studies.price_experiments
"""

from dataclasses import replace

import numpy as np
import torch

from backstock.pipelines.policies.base import Policy
from backstock.pipelines.policies.pricing.ssp.policy import MinMaxPrice
from backstock.pipelines.policies.pricing.ssp.ucb import UcbSsp
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.pricing.elastic import PRICE_LOOKBACK, PriceHistory
from backstock.pipelines.simulate.pricing.groups import ProductGroups
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.scenario import Scenario
from studies.histories import PRICE, believing, with_elastic_demand


def untried(series: int, periods: int, mean: float) -> Scenario:
    """Each has sold for 10, and costs 6. The forecast is right for that price."""
    random = np.random.default_rng(0)
    one = torch.ones(series, periods)
    scenario = LostSalesMarket("poisson", mean, 0.05, 0.0, 2).scenario(series, periods)
    drift = random.normal(0, 0.03, (series, PRICE_LOOKBACK + periods)).cumsum(1)
    rate = mean * np.exp(drift - drift[:, PRICE_LOOKBACK, None])
    past = torch.tensor(random.poisson(rate)).float()
    rate = rate[:, PRICE_LOOKBACK:]
    forecast = torch.tensor(rate).float()[:, :, None].expand(-1, -1, 3)
    elasticity = -torch.tensor(random.uniform(1.5, 5, series)).float()
    terms = replace(scenario.outlook.terms, order_cost=5 * one[:, 0])
    outlook = replace(scenario.outlook, terms=terms, mean=forecast, variance=forecast)
    alone = ProductGroups.unrelated(series)
    scenario = with_elastic_demand(
        replace(scenario, outlook=outlook), rate, alone, elasticity, torch.zeros(series, 1)
    )
    return believing(scenario, history=PriceHistory(torch.full_like(past, PRICE), past, past < 0))


@torch.no_grad()
def profits(policy: Policy, scenario: Scenario) -> np.ndarray:
    """By period, over all series."""
    market = scenario.draw(np.random.default_rng(1))
    rollout = roll_out(policy, scenario.outlook, market, scenario.recorded_state())
    return rollout.outcome.profit.sum(0).numpy()


def main() -> None:
    torch.set_num_threads(1)
    ways = {"exponential": UcbSsp(), "linear": UcbSsp(link="linear")}
    ways |= {f"gamma = {gamma}": UcbSsp(gamma=gamma) for gamma in (0.0, 0.5, 2.0)}
    print("Profit over that at the old price, in the first and the second year")
    for mean in (3, 30, 300):
        scenario = untried(200, 104, mean)
        old = profits(MinMaxPrice(), scenario.at_retailers_prices).reshape(2, -1).sum(1)
        found = {"ssp, told the elasticity": profits(MinMaxPrice(), scenario)}
        found |= {name: profits(learner, scenario) for name, learner in ways.items()}
        for name, each in found.items():
            first, second = each.reshape(2, -1).sum(1) / old - 1
            print(f"{mean:4} a week  {name:26}{first:+7.1%}{second:+7.1%}", flush=True)


if __name__ == "__main__":
    main()
