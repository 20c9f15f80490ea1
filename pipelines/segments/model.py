"""The store in continuous time (sections 3 and 4), as a table of what can happen in each state.

Time is in hours. Stock is in steps, and money is per step: one unit in the paper, and many for a
product that sells by the hundred.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

Clock = Literal["hour", "transition"]
"""What profit is averaged over. The paper's eq. 8 counts transitions."""


@dataclass(frozen=True)
class Segment:
    """Each customer's limit on the unit price is uniform from `low` to `high`."""

    rate: float
    """Customers an hour, whether or not they buy."""
    low: float
    high: float
    size: float
    """What each takes."""

    def accepts(self, price: np.ndarray | float) -> np.ndarray:
        return np.clip((self.high - np.asarray(price)) / (self.high - self.low), 0, 1)


@dataclass(frozen=True)
class Events:
    """States x actions x kinds of event."""

    rate: np.ndarray
    reward: np.ndarray
    after: np.ndarray
    """States x kinds: the state that follows."""
    running_cost: np.ndarray
    """Per state and hour."""
    stock: np.ndarray
    """Per state: steps on hand, less those that captives wait for."""

    @cached_property
    def total_rate(self) -> np.ndarray:
        return self.rate.sum(2)

    @cached_property
    def earnings(self) -> np.ndarray:
        """States x actions, per hour."""
        return np.einsum("sak,sak->sa", self.rate, self.reward) - self.running_cost[:, None]


@dataclass(frozen=True)
class Store:
    captives: Segment
    """They pay the posted price, and wait for stock if they must."""
    shoppers: Segment
    """They buy in volume at a discount. Finding too little, they come back once."""
    actions: np.ndarray
    """Actions x 2: the captives' price and the shoppers'."""
    unit_cost: float
    holding_cost: float
    """Per hour, on stock and on back orders alike."""
    lead_hours: float
    return_hours: float
    most_back_orders: int
    most_waiting_shoppers: int
    order_cost: float = 0.0
    stockout_costs: tuple[float, float] = (0.0, 0.0)
    """Per hour in which a captive, and a shopper, could not be served at once."""
    lead_stages: int = 1
    """A delivery takes this many exponential stages. The more, the more punctual it is."""

    def events(self, quantity: int, reorder_point: int) -> Events:
        """Under (q, r), with one order open at a time. The last state has all the stock."""
        most = quantity + reorder_point
        single = int(self.captives.size)
        bundle = int(self.shoppers.size)
        shape = (self.most_back_orders + most + 1, self.most_waiting_shoppers + 1, self.lead_stages)
        place, waiting, stage = np.indices(shape).reshape(3, -1)
        stock = place - self.most_back_orders
        price, volume_price = self.actions.T
        served = stock >= bundle
        arrives = stage == self.lead_stages - 1
        every = np.ones(len(price))
        accepts = self.shoppers.accepts(volume_price)
        back = waiting / self.return_hours
        sale = np.outer(served, bundle * (volume_price - self.unit_cost))
        kinds: list[tuple[Any, Any, Any]] = [
            # The rate, the reward, and the changes in stock, waiting shoppers and stage.
            (
                np.outer(place >= single, self.captives.rate * self.captives.accepts(price)),
                single * (price - self.unit_cost),
                (-single, 0, 0),
            ),
            (self.shoppers.rate * accepts, sale, (-bundle * served, ~served, 0)),
            (np.outer(back * served, accepts), sale, (-bundle, -1, 0)),
            (back[:, None] * (1 - np.outer(served, accepts)), 0.0, (0, -1, 0)),
            (
                np.outer((stock <= reorder_point) | (stage > 0), every)
                * self.lead_stages
                / self.lead_hours,
                -self.order_cost * arrives[:, None],
                (quantity * arrives, 0, 1 - self.lead_stages * arrives),
            ),
        ]
        rate, reward = np.empty((2, len(stock), len(price), len(kinds)))
        after = np.empty((len(stock), len(kinds)), int)
        for kind, (own_rate, own_reward, change) in enumerate(kinds):
            rate[:, :, kind] = own_rate
            reward[:, :, kind] = own_reward
            moved = place + change[0], waiting + change[1], stage + change[2]
            after[:, kind] = np.ravel_multi_index(moved, shape, mode="clip")
        short = self.stockout_costs[0] * (stock < single) + self.stockout_costs[1] * ~served
        return Events(rate, reward, after, self.holding_cost * np.abs(stock) + short, stock)
