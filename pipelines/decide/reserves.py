"""Tonight's reserve for online orders."""

import numpy as np
import pandas as pd
import torch

from ..simulate.channels import reserved_units
from ..simulate.rollout import Observation
from .open_orders import Supply
from .reasons import reserve_reasons


def with_reserve(
    orders: pd.DataFrame, observation: Observation, share: torch.Tensor, supply: Supply
) -> pd.DataFrame:
    """Of the stock that the period is expected to have: on hand, due in it, and sent at once."""
    terms = observation.terms
    sharing = observation.sharing
    assert sharing is not None
    ordered = torch.tensor(orders.order_quantity.to_numpy() + supply.placed_now).float()
    available = observation.available + ordered * terms.fill_rate * terms.lead_time[:, 0]
    orders = orders.assign(
        reserve_online=reserved_units(share, available).round().long().numpy(),
        online_share=share.double().numpy().round(3),
        online_forecast=(orders.forecast * sharing.share.numpy()).round(3),
    )
    facts = orders.assign(available=available.numpy(), both=(sharing.share % 1 > 0).numpy())
    return orders.assign(reason=orders.reason + reserve_reasons(facts))


def loses_online(observation: Observation) -> np.ndarray:
    """The series in both channels for which only a sale in the store pays."""
    if (sharing := observation.sharing) is None:
        return np.zeros(len(observation.on_hand), bool)
    online, store = observation.split(0 * observation.on_hand, None).worth.unbind(1)
    return ((online <= 0) & (store > 0) & (sharing.share > 0) & (sharing.share < 1)).numpy()
