"""The store of Raju et al. (sections 3 and 4) as a continuous-time Markov decision process.

Single buyers are the paper's captives, and volume buyers its shoppers. Time is in hours. Stock is
counted in steps, and prices and costs are per step. A step is one unit in the paper, and many
units for a product that sells by the hundred.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

Clock = Literal["hour", "transition"]
"""What profit is averaged over; one of these is a tick. The paper's eq. 8 counts transitions."""


@dataclass(frozen=True)
class Segment:
    """Customers with Poisson arrivals, whose reservation price is uniform from `low` to `high`."""

    rate: float
    """Arrivals per hour, whether or not they buy."""
    low: float
    high: float
    size: float
    """The quantity that each customer buys."""

    def accepts(self, price: np.ndarray | float) -> np.ndarray:
        """Return the probability that a customer buys at that price."""
        return np.clip((self.high - np.asarray(price)) / (self.high - self.low), 0, 1)


@dataclass(frozen=True)
class EventTable:
    """All that can happen in each state, under each action. The last state has full stock."""

    rate: np.ndarray
    """Events per hour, states x actions x kinds of event."""
    reward: np.ndarray
    """The profit of one event, states x actions x kinds."""
    next_state: np.ndarray
    """The state that follows an event, states x kinds."""
    running_cost: np.ndarray
    """The holding and stock-out cost per hour, in each state."""
    stock: np.ndarray
    """The net stock in each state: steps on hand, less those that captives wait for."""

    @cached_property
    def total_rate(self) -> np.ndarray:
        """Events of any kind per hour, states x actions."""
        return self.rate.sum(2)

    @cached_property
    def profit_rate(self) -> np.ndarray:
        """The expected profit per hour, states x actions."""
        return np.einsum("sak,sak->sa", self.rate, self.reward) - self.running_cost[:, None]

    @property
    def stock_level(self) -> np.ndarray:
        """The net stock in each state, counted from 0 at the lowest."""
        return self.stock - self.stock[0]


@dataclass(frozen=True)
class _EventKind:
    """One kind of event. Rates and rewards broadcast to states x actions, and changes to states."""

    rate: np.ndarray
    reward: np.ndarray | float = 0.0
    stock_change: np.ndarray | int = 0
    waiting_change: np.ndarray | int = 0
    stage_change: np.ndarray | int = 0


@dataclass(frozen=True)
class SegmentedStore:
    """A store that sells one product to two segments, and replenishes it by a (q, r) policy."""

    captives: Segment
    """They pay the posted price, and wait for stock if they must."""
    shoppers: Segment
    """They buy in volume at a discount. If they find too little stock, they come back once."""
    actions: np.ndarray
    """The prices to choose from, actions x 2: the captives' price and the shoppers'."""
    unit_cost: float
    holding_cost: float
    """It is charged per step and hour, on stock and on back orders alike."""
    lead_hours: float
    """The mean lead time."""
    return_hours: float
    """The mean time until a waiting shopper comes back."""
    max_back_orders: int
    max_waiting_shoppers: int
    order_cost: float = 0.0
    captive_stockout_cost: float = 0.0
    """The cost of an hour in which a captive could not be served at once."""
    shopper_stockout_cost: float = 0.0
    """The same for a shopper."""
    lead_stages: int = 1
    """The lead time is Erlang with this many stages. The more, the more punctual a delivery is."""

    def events(self, quantity: int, reorder_point: int) -> EventTable:
        """Tabulate the process under the policy (q, r), with one order open at a time.

        A state is the net stock, the number of waiting shoppers and the stage of the open order.
        """
        levels = self.max_back_orders + quantity + reorder_point + 1
        shape = (levels, self.max_waiting_shoppers + 1, self.lead_stages)
        level, waiting, stage = np.indices(shape).reshape(3, -1)
        stock = level - self.max_back_orders
        price, volume_price = self.actions.T

        captive_size = int(self.captives.size)
        captive_rate = self.captives.rate * self.captives.accepts(price)
        captive_buys = _EventKind(
            rate=np.outer(level >= captive_size, captive_rate),
            reward=captive_size * (price - self.unit_cost),
            stock_change=-captive_size,
        )

        shopper_size = int(self.shoppers.size)
        can_serve = stock >= shopper_size
        acceptance = self.shoppers.accepts(volume_price)
        volume_margin = np.outer(can_serve, shopper_size * (volume_price - self.unit_cost))
        new_shopper_buys_or_waits = _EventKind(
            rate=self.shoppers.rate * acceptance,
            reward=volume_margin,
            stock_change=np.where(can_serve, -shopper_size, 0),
            waiting_change=np.where(can_serve, 0, 1),
        )
        return_rate = waiting / self.return_hours
        returning_shopper_buys = _EventKind(
            rate=np.outer(return_rate * can_serve, acceptance),
            reward=volume_margin,
            stock_change=-shopper_size,
            waiting_change=-1,
        )
        returning_shopper_leaves = _EventKind(
            rate=return_rate[:, None] * (1 - np.outer(can_serve, acceptance)),
            waiting_change=-1,
        )

        order_is_open = (stock <= reorder_point) | (stage > 0)
        last_stage = stage == self.lead_stages - 1
        order_advances = _EventKind(
            rate=np.where(order_is_open, self.lead_stages / self.lead_hours, 0.0)[:, None],
            reward=np.where(last_stage, -self.order_cost, 0.0)[:, None],
            stock_change=np.where(last_stage, quantity, 0),
            stage_change=np.where(last_stage, -stage, 1),
        )

        kinds = [
            captive_buys,
            new_shopper_buys_or_waits,
            returning_shopper_buys,
            returning_shopper_leaves,
            order_advances,
        ]
        rate = np.empty((len(stock), len(price), len(kinds)))
        reward = np.empty_like(rate)
        next_state = np.empty((len(stock), len(kinds)), int)
        for column, kind in enumerate(kinds):
            rate[:, :, column] = kind.rate
            reward[:, :, column] = kind.reward
            coordinates = (
                level + kind.stock_change,
                waiting + kind.waiting_change,
                stage + kind.stage_change,
            )
            next_state[:, column] = np.ravel_multi_index(coordinates, shape, mode="clip")

        captive_cost = np.where(stock < captive_size, self.captive_stockout_cost, 0.0)
        shopper_cost = np.where(can_serve, 0.0, self.shopper_stockout_cost)
        return EventTable(
            rate=rate,
            reward=reward,
            next_state=next_state,
            running_cost=self.holding_cost * np.abs(stock) + (captive_cost + shopper_cost),
            stock=stock,
        )
