"""`ucb_ssp` as the product runs it, on products whose price has never moved.

Sales are lost when stock runs out, orders take two weeks, and a price moves by at most 10% a week.
Each product's elasticity is drawn from -1.5 to -5, and its level of demand wanders.

python -m studies.price_experiments
"""

import numpy as np
import torch

from backstock.pipelines.policies.base import Policy
from backstock.pipelines.policies.pricing.ssp.policy import MinMaxPrice
from backstock.pipelines.policies.pricing.ssp.ucb import UcbSsp
from backstock.pipelines.simulate.scenario import Scenario
from generators.priced_scenarios import untried_prices
from solvers.simulated_profit import profit_by_period


def yearly_profit(policy: Policy, scenario: Scenario) -> np.ndarray:
    """Return the profit in each of the scenario's two years."""
    return profit_by_period(policy, scenario).reshape(2, -1).sum(1)


def main() -> None:
    torch.set_num_threads(1)
    policies: dict[str, Policy] = {
        "ssp, told the elasticity": MinMaxPrice(),
        "exponential": UcbSsp(),
        "linear": UcbSsp(link="linear"),
    }
    policies |= {f"gamma = {gamma}": UcbSsp(gamma=gamma) for gamma in (0.0, 0.5, 2.0)}
    print("Profit over that at the old price, in the first and the second year")
    for mean in (3, 30, 300):
        scenario = untried_prices(series=200, periods=104, mean=mean)
        at_old_price = yearly_profit(MinMaxPrice(), scenario.at_retailers_prices)
        for name, policy in policies.items():
            first, second = yearly_profit(policy, scenario) / at_old_price - 1
            print(f"{mean:4} a week  {name:26}{first:+7.1%}{second:+7.1%}", flush=True)


if __name__ == "__main__":
    main()
