"""The one decision. Training, the backtest and tonight's order all call `decide`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np
from torch import Tensor

from ..core.tensors import series_contiguous
from ..supply.terms import Terms
from .channels import ChannelForecast
from .compiled.forms import OrderForm, form_of
from .outlook import Outlook
from .pricing.menu import PriceMenu
from .pricing.outlook import PriceState
from .state import InformationState
from .step import Outcome


@dataclass(frozen=True, kw_only=True)
class Observation:
    """What a policy and the constraints see of one period, per series."""

    prepared: Tensor
    """This period's slice of what the policy prepared."""
    arriving: Tensor
    """Series x periods from now: the units that open orders are expected to deliver."""
    offer: PriceMenu | None
    """The prices to choose from; None where the retailer's stand."""
    sharing: ChannelForecast | None
    """Each channel's forecast; None where there is one."""
    state: InformationState
    outlook: Outlook
    """For constraints. Its periods after `period` are not yet known, and must not be read."""
    period: int

    @property
    def terms(self) -> Terms:
        return self.outlook.terms

    @property
    def on_hand(self) -> Tensor:
        return self.state.on_hand

    @cached_property
    def may_order(self) -> Tensor:
        return self.outlook.may_order[:, self.period]

    @cached_property
    def position(self) -> Tensor:
        """Units on hand, plus those that are expected to be delivered."""
        return self.on_hand + self.arriving.sum(1)

    @property
    def available(self) -> Tensor:
        """Units that can be expected on the shelf in this period, without its own order."""
        return self.on_hand + self.arriving[:, 0]


@dataclass(frozen=True)
class Decision:
    """One period's action per series: raw from a policy, and feasible after the constraints."""

    order: Tensor
    """In units. A policy asks for units delivered; the feasible order is in units ordered."""
    price: Tensor | None = None
    """The regular price. The nearest on the menu is taken; by default, that to the present one."""
    online_share: Tensor | None = None
    """The share of the period's stock to reserve online; by default, the balanced split."""

    def with_order(self, order: Tensor) -> "Decision":
        return Decision(order, self.price, self.online_share)


class Actor(ABC):
    """Anything that decides: a stored policy, or a network while it trains."""

    learns_online: ClassVar[bool] = False
    """Whether it tries prices to learn from them, and so trusts no estimated response."""

    @property
    def sets_prices(self) -> bool:
        return False

    @property
    def order_form(self) -> OrderForm | None:
        """How `act` orders where no price is set, if the compiled rollout knows that way."""
        return form_of(self.act)

    @abstractmethod
    def prepare(self, outlook: Outlook) -> Tensor:
        """Series x periods x anything: all that does not depend on stock, worked out at once.

        A period's slice must not depend on later periods of the outlook.
        """

    @abstractmethod
    def act(self, observation: Observation) -> Decision:
        """The raw decision for one period."""

    def initial_memory(self, outlook: Outlook, carried: Any) -> Any:
        """Its `State.memory` at an outlook's start, given that from before. None if it has none."""
        return None

    def update_memory(
        self, memory: Any, outcome: Outcome, terms: Terms, promoted: Tensor | None
    ) -> Any:
        """Its memory after a period, in which the series that were `promoted` had that price."""
        return memory


class PreparedPolicy:
    """An actor, with what it has prepared for one outlook.

    Where the outlook holds `copies` of its series, one after another, it prepares for one.
    """

    def __init__(self, actor: Actor, outlook: Outlook, copies: int = 1) -> None:
        self.actor = actor
        self._copies = copies
        self._by_period = series_contiguous(actor.prepare(outlook.first_copy(copies))).unbind(1)

    def prepared(self, period: int) -> Tensor:
        prepared = self._by_period[period]
        return prepared.T.repeat(1, self._copies).T if self._copies > 1 else prepared


@dataclass(frozen=True)
class SeriesKeys:
    """What a constraint can tell series apart by."""

    series: int
    price_group: np.ndarray | None = None
    """A code per series, shared by those whose prices move each other's demand."""


class Constraint(Protocol):
    """A rule that every decision must keep. `constraints/registry.py` lists them in order."""

    def project(self, decision: Decision, observation: Observation) -> Decision:
        """The decision that keeps the rule and is nearest to `decision`."""

    def couples(self, keys: SeriesKeys) -> np.ndarray | None:
        """A code per series, shared by those that must be decided together; None if no two must."""
        return None

    def is_idle(self, outlook: Outlook) -> bool:
        """Whether it leaves every decision in that outlook as it is."""
        return False


def decide(
    policy: PreparedPolicy,
    outlook: Outlook,
    period: int,
    state: InformationState,
    constraints: Sequence[Constraint],
) -> Decision:
    """The policy's feasible decision for one period of an outlook."""
    observation = observe(outlook, period, state, policy.prepared(period))
    return constrain(policy.actor.act(observation), observation, constraints)


def observe(
    outlook: Outlook, period: int, state: InformationState, prepared: Tensor
) -> Observation:
    """Put together what is known in one period."""
    arriving = state.arriving * outlook.terms.fill_rate[:, None]
    sharing = None
    if outlook.channels is not None:
        sharing = outlook.channels.forecast(outlook.forecast(period), period, state.prices)
    offer = None
    if outlook.pricing is not None and state.prices is not None:
        can_restock = outlook.terms.median_lead_time[:, 0] == 0
        is_empty = (state.on_hand + arriving[:, 0]).detach() + can_restock <= 0
        offer = outlook.pricing.menu(outlook.forecast(period), period, state.prices, is_empty)
    return Observation(
        prepared=prepared,
        arriving=arriving,
        offer=offer,
        sharing=sharing,
        state=state,
        outlook=outlook,
        period=period,
    )


def constrain(
    decision: Decision, observation: Observation, constraints: Sequence[Constraint]
) -> Decision:
    """Project a raw decision through each constraint in turn."""
    for constraint in constraints:
        decision = constraint.project(decision, observation)
    return decision


def couplings(constraints: Sequence[Constraint], keys: SeriesKeys) -> list[np.ndarray]:
    """The codes of each constraint that couples series. Samples and shards keep those together."""
    codes = (constraint.couples(keys) for constraint in constraints)
    return [code for code in codes if code is not None]


def opening_prices(actor: Actor, outlook: Outlook, carried: PriceState | None) -> PriceState | None:
    """The prices that an actor starts from: those `carried` over, or else the retailer's.

    None unless it sets prices in this outlook.
    """
    if outlook.pricing is None or not actor.sets_prices:
        return None
    return (carried or outlook.pricing.opening_state()).under_experiment(actor.learns_online)
