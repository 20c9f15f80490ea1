"""An order-up-to rule in other simulators. `performance.simulators` runs this script.

python simulators.py INSTANCE.npz RESULTS.npz

Each function takes the demand, series x periods, and each series' order-up-to level.
"""

import sys
import time
from typing import Any

import numpy as np
import pandas as pd
from or_gym_inventory import InvManagementLostSalesEnv
from stockcast.core import InventoryStateDataFrame, SimulationEngine
from stockcast.policies import OrderUpToPolicy
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import single_stage_system

ONE_BY_ONE = 20_000
"""Product-periods for the simulators that take one product at a time."""

Run = tuple[float, np.ndarray]
"""The seconds that a simulation took, and its ending stock, series x periods."""


def stockcast(demand: np.ndarray, level: np.ndarray, lead_time: int) -> Run:
    skus = [f"P{number:06}" for number in range(len(demand))]
    opening, *days = pd.date_range("2025-01-01", periods=demand.shape[1] + 1)
    cells = pd.MultiIndex.from_product([skus, days], names=["unique_id", "date"])
    sales = cells.to_frame(index=False).assign(y=demand.ravel())
    opening_stock = pd.DataFrame({"unique_id": skus, "on_hand": level})
    stock = InventoryStateDataFrame.from_observed(opening_stock, opening_date=opening)
    policy = OrderUpToPolicy(lead_time, 1, freq="D", allow_backorders=False)
    policy.fit(opening_stock, target_column="on_hand", forecast_origin=opening)
    started = time.perf_counter()
    result = SimulationEngine().run(policy, sales, stock)
    seconds = time.perf_counter() - started
    events = result.to_event_frame()
    return seconds, events.pivot(index="unique_id", columns="date", values="ending_on_hand").values


def or_gym_inventory(demand: np.ndarray, level: np.ndarray, lead_time: int) -> Run:
    started = time.perf_counter()
    ending_stock = []
    for series_demand, up_to in zip(demand, level, strict=True):
        costs = {"r": [1, 1], "k": [0, 0], "h": [1], "c": [10**6]}
        env = InvManagementLostSalesEnv(
            periods=len(series_demand),
            I0=[up_to],
            L=[lead_time],
            dist=5,
            user_D=series_demand,
            **costs,
        )
        observation = env.reset(seed=0)[0]
        for _ in series_demand:
            observation = env.step(np.array([up_to - observation.sum()]))[0]
        ending_stock.append(env.I[1:, 0])
    return time.perf_counter() - started, np.array(ending_stock)


def stockpyl(demand: np.ndarray, level: np.ndarray, lead_time: int) -> Run:
    """Run stockpyl, which orders after demand, so its lead time is one longer. It backlogs."""
    started = time.perf_counter()
    ending_stock = []
    for series_demand, up_to in zip(demand.tolist(), level.tolist(), strict=True):
        store = single_stage_system(
            demand_type="D",
            demand_list=series_demand,
            policy_type="BS",
            base_stock_level=up_to,
            shipment_lead_time=lead_time + 1,
        )
        simulation(store, len(series_demand), progress_bar=False, consistency_checks="N")
        ending_stock.append(
            [state.on_hand for state in store.nodes[0].state_vars[: len(series_demand)]]
        )
    return time.perf_counter() - started, np.array(ending_stock)


def main(instance_file: str, results_file: str) -> None:
    instance = np.load(instance_file)
    demand = instance["demand"]
    few = max(ONE_BY_ONE // demand.shape[1], 1)
    results: dict[str, Any] = {}
    for peer, series in ((stockcast, len(demand)), (or_gym_inventory, few), (stockpyl, few)):
        seconds, ending_stock = peer(
            demand[:series], instance["level"][:series], int(instance["lead"])
        )
        results[f"{peer.__name__} seconds"] = seconds
        results[f"{peer.__name__} left"] = ending_stock
    np.savez(results_file, **results)


if __name__ == "__main__":
    main(instance_file=sys.argv[1], results_file=sys.argv[2])
