"""Tonight's reserve for online orders, in units."""

import numpy as np
import pandas as pd
import torch

from ..simulate.channels import ONLINE, STORE, reserved_units
from ..simulate.constraints.online_reserve import expected_stock, rationing
from ..simulate.decision import Observation
from ..supply.open_orders import OpenOrders
from .reasons import reserve_reasons


def with_reserve(
    orders: pd.DataFrame, observation: Observation, share: torch.Tensor | None, supply: OpenOrders
) -> pd.DataFrame:
    """Add the columns and the reason for reserving that `share` of the period's expected stock.

    With one channel there is no share, and nothing is added.
    """
    if share is None:
        return orders
    forecast = observation.sharing
    assert forecast is not None
    ordered = torch.tensor(orders.order_quantity.to_numpy() + supply.placed_now).float()
    available = expected_stock(observation, ordered)
    orders = orders.assign(
        reserve_online=reserved_units(share, available).round().long().numpy(),
        online_share=share.double().numpy().round(3),
        online_forecast=(orders.forecast * forecast.share.numpy()).round(3),
    )
    facts = orders.assign(available=available.numpy(), sells_in_both=_sells_in_both(forecast.share))
    return orders.assign(reason=orders.reason + reserve_reasons(facts))


def loses_online(observation: Observation) -> np.ndarray:
    """Return, per series, whether it sells in both channels, and only a sale in the store pays."""
    if observation.sharing is None:
        return np.zeros(len(observation.on_hand), bool)
    value = rationing(observation, torch.zeros_like(observation.on_hand), None).sale_value.numpy()
    only_store_pays = (value[:, ONLINE] <= 0) & (value[:, STORE] > 0)
    return only_store_pays & _sells_in_both(observation.sharing.share)


def _sells_in_both(online_share: torch.Tensor) -> np.ndarray:
    return ((online_share > 0) & (online_share < 1)).numpy()
