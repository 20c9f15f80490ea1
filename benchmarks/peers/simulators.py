"""An order-up-to rule in other simulators. Each gives its seconds, and the units left each period.

python simulators.py INSTANCE.npz RESULTS.npz
"""

import sys
import time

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


def stockcast(demand: np.ndarray, level: np.ndarray, lead_time: int) -> Run:
    skus = [f"P{number:06}" for number in range(len(demand))]
    opening, *days = pd.date_range("2025-01-01", periods=demand.shape[1] + 1)
    cells = pd.MultiIndex.from_product([skus, days], names=["unique_id", "date"])
    sales = cells.to_frame(index=False).assign(y=demand.ravel())
    shelf = pd.DataFrame({"unique_id": skus, "on_hand": level})
    stock = InventoryStateDataFrame.from_observed(shelf, opening_date=opening)
    policy = OrderUpToPolicy(lead_time, 1, freq="D", allow_backorders=False)
    policy.fit(shelf, target_column="on_hand", forecast_origin=opening)
    started = time.perf_counter()
    result = SimulationEngine().run(policy, sales, stock)
    seconds = time.perf_counter() - started
    events = result.to_event_frame()
    return seconds, events.pivot(index="unique_id", columns="date", values="ending_on_hand").values


def or_gym_inventory(demand: np.ndarray, level: np.ndarray, lead_time: int) -> Run:
    started = time.perf_counter()
    left = []
    for asked, up_to in zip(demand, level, strict=True):
        costs = {"r": [1, 1], "k": [0, 0], "h": [1], "c": [10**6]}
        env = InvManagementLostSalesEnv(
            periods=len(asked), I0=[up_to], L=[lead_time], dist=5, user_D=asked, **costs
        )
        seen = env.reset(seed=0)[0]
        for _ in asked:
            seen = env.step(np.array([up_to - seen.sum()]))[0]
        left.append(env.I[1:, 0])
    return time.perf_counter() - started, np.array(left)


def stockpyl(demand: np.ndarray, level: np.ndarray, lead_time: int) -> Run:
    """It orders after the period's demand, so its lead time is one longer. It loses no sales."""
    started = time.perf_counter()
    left = []
    for asked, up_to in zip(demand.tolist(), level.tolist(), strict=True):
        store = single_stage_system(
            demand_type="D",
            demand_list=asked,
            policy_type="BS",
            base_stock_level=up_to,
            shipment_lead_time=lead_time + 1,
        )
        simulation(store, len(asked), progress_bar=False, consistency_checks="N")
        left.append([state.on_hand for state in store.nodes[0].state_vars[: len(asked)]])
    return time.perf_counter() - started, np.array(left)


if __name__ == "__main__":
    given = np.load(sys.argv[1])
    results = {}
    few = max(ONE_BY_ONE // given["demand"].shape[1], 1)
    for peer, series in ((stockcast, None), (or_gym_inventory, few), (stockpyl, few)):
        seconds, left = peer(given["demand"][:series], given["level"][:series], int(given["lead"]))
        results |= {f"{peer.__name__} seconds": seconds, f"{peer.__name__} left": left}
    np.savez(sys.argv[2], **results)
