"""`ucb_ssp` as the product runs it, on products whose price has never moved.

Sales are lost when stock runs out, orders take two weeks, and a price moves by at most 10% a week.
Each product's elasticity is drawn from -1.5 to -5, and its level of demand wanders.

python -m studies.price_experiments
"""

from dataclasses import replace

import numpy as np
import torch

from backstock.pipelines.core.config import UcbSsp as Settings
from backstock.pipelines.policies.base import Policy
from backstock.pipelines.policies.pricing.ssp.policy import MinMaxPrice
from backstock.pipelines.policies.pricing.ssp.ucb import UcbSsp
from backstock.pipelines.simulate.markets.history import Customers
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.pricing.groups import ProductGroups
from backstock.pipelines.simulate.pricing.guard_rails import GuardRails
from backstock.pipelines.simulate.pricing.history import TRAIL, PriceHistory
from backstock.pipelines.simulate.pricing.outlook import PriceOutlook
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.simulate.starts import recorded


def untried(series: int, periods: int, mean: float, settings: Settings) -> Scenario:
    """Each has sold for 10, and costs 6. The forecast is right for that price."""
    random = np.random.default_rng(0)
    one = torch.ones(series, periods)
    scenario = LostSalesMarket("poisson", mean, 0.05, 0.0, 2).scenario(series, periods)
    drift = random.normal(0, 0.03, (series, TRAIL + periods)).cumsum(1)
    rate = mean * np.exp(drift - drift[:, TRAIL, None])
    past = torch.tensor(random.poisson(rate)).float()
    rate = rate[:, TRAIL:]
    forecast = torch.tensor(rate).float()[:, :, None].expand(-1, -1, 3)
    elasticity = -torch.tensor(random.uniform(1.5, 5, series)).float()
    alone = ProductGroups.of(np.arange(series), np.zeros(series, int))
    price = 10 * one.double()
    pricing = PriceOutlook(
        *(GuardRails(0.1, 1), alone, elasticity, 0 * one[:, :1], one > 0, 0.7 * price, 1.4 * price),
        *(price, one, price, one),
        trail=PriceHistory(
            10 + 0 * past, past, past < 0, settings.demand, settings.gamma, settings.kappa
        ),
    )
    outlook = replace(
        scenario.outlook,
        terms=replace(scenario.outlook.terms, order_cost=5 * one[:, 0]),
        mean=forecast,
        variance=forecast,
        price=10 * one,
        unit_cost=6 * one,
        pricing=pricing,
    )
    return replace(
        scenario,
        outlook=outlook,
        missed=replace(scenario.missed, mean=rate),
        price=10 * one,
        unit_cost=6 * one,
        customers=Customers(
            alone, elasticity, 0 * elasticity, pricing.cross, price, one < 0, one[..., None]
        ),
    )


@torch.no_grad()
def profits(policy: Policy, scenario: Scenario) -> np.ndarray:
    """By period, over all series."""
    market = scenario.draw(np.random.default_rng(1))
    rollout = roll_out(policy, scenario.outlook, market, recorded(scenario))
    return rollout.outcome.profit.sum(0).numpy()


def main() -> None:
    torch.set_num_threads(1)
    ways = {"exponential": Settings(), "linear": Settings(demand="linear")}
    ways |= {f"gamma = {gamma}": Settings(gamma=gamma) for gamma in (0.0, 0.5, 2.0)}
    print("Profit over that at the old price, in the first and the second year")
    for mean in (3, 30, 300):
        scenario = untried(200, 104, mean, Settings())
        old = profits(MinMaxPrice(), scenario.at_retailers_prices).reshape(2, -1).sum(1)
        found = {"ssp, told the elasticity": profits(MinMaxPrice(), scenario)}
        found |= {name: profits(UcbSsp(), untried(200, 104, mean, x)) for name, x in ways.items()}
        for name, each in found.items():
            first, second = each.reshape(2, -1).sum(1) / old - 1
            print(f"{mean:4} a week  {name:26}{first:+7.1%}{second:+7.1%}", flush=True)


if __name__ == "__main__":
    main()
