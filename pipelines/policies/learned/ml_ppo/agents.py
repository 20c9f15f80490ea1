"""The Level I agent, which orders, and the Level II agent, which prices and rations.

Each chooses among a few actions around a rule's, and those that cannot be taken are masked.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import torch
from torch import Tensor, nn

from ....simulate.channels import CHANNEL_LOOKBACK, Rationing
from ....simulate.constraints.online_reserve import rationing
from ....simulate.decision import Actor, Decision, Observation
from ....simulate.outlook import LOOKBACK, Outlook
from ....simulate.pricing.menu import pick
from ...pricing.priced_quantile import PricedQuantile
from ..choices import FEATURES, Choices, prepare_choices, read_choices
from ..features import SPLIT_FEATURES, describe_split
from ..weights import silent_mlp
from .forecaster import Forecaster

Head = Literal["order", "price", "ration"]

_WIDTH = 64
_REACH = 6
"""Steps to either side of the rule's action."""
_MASKED = -1e9
_TIMING = 4


class Agents(nn.Module):
    """With a `forecast_length` of 0 there is no LSTM: that is plain PPO."""

    def __init__(self, forecast_length: int) -> None:
        super().__init__()
        state = FEATURES + 3 + 2 * forecast_length + 5
        self.order = silent_mlp(state, _WIDTH, 3)
        self.price = silent_mlp(state, _WIDTH, 2)
        self.ration = silent_mlp(state + SPLIT_FEATURES, _WIDTH, 2)
        self.critic = silent_mlp(state, _WIDTH, 1)
        self.forecaster = Forecaster(forecast_length) if forecast_length else None

    def logits(self, head: Head, menu: "Menu") -> Tensor:
        """A bell around an action that the network chooses, as wide as it chooses."""
        output = getattr(self, head)(menu.state)
        steps = torch.arange(-_REACH, _REACH + 1, device=output.device)
        steps = 2 * menu.prior if head == "price" else steps
        logits = -0.4 * output[:, 1:2].tanh().exp() * (steps - 3 * output[:, :1]) ** 2
        if head == "order":
            logits = torch.cat([logits, menu.prior + 3 * output[:, 2:]], 1)
        return logits.masked_fill(~menu.valid, _MASKED)


@dataclass(frozen=True)
class Menu:
    """What one head sees and may do in one period, with a row per series."""

    state: Tensor
    actions: Tensor
    valid: Tensor
    prior: Tensor
    """For prices, how far each is from the rule's; for orders, the log-odds of none."""


def _likeliest(head: Head, menu: Menu, logits: Tensor) -> Tensor:
    return logits.argmax(1)


@dataclass(frozen=True)
class TwoLevelActor(Actor):
    rule: PricedQuantile
    agents: Agents
    priced: bool
    choose: Callable[[Head, Menu, Tensor], Tensor] = _likeliest
    recalled: list[Tensor] | None = field(default=None, kw_only=True)
    """In training, it collects what the LSTM was shown in each period."""

    @property
    def sets_prices(self) -> bool:
        return self.priced

    def prepare(self, outlook: Outlook) -> Tensor:
        review = outlook.terms.review_period[:, None].expand_as(outlook.price)
        wait = review if outlook.until_review is None else outlook.until_review
        last = (
            (wait + outlook.terms.median_lead_time - 1).long().clamp(max=outlook.mean.shape[2] - 1)
        )
        mean, variance = (
            x.cumsum(2).gather(2, last[..., None])[..., 0] for x in (outlook.mean, outlook.variance)
        )
        timing = torch.stack([mean, (variance + 0.5).sqrt(), wait / review, 1 / wait], 2)
        past = outlook.past[:, LOOKBACK + 1 - CHANNEL_LOOKBACK :, ::4].unfold(
            1, CHANNEL_LOOKBACK, 1
        )  # Demand and price.
        return torch.cat([timing, past.flatten(2), prepare_choices(self.rule, outlook)], 2)

    def act(self, observation: Observation) -> Decision:
        timing, past, prepared = observation.prepared.tensor_split(
            [_TIMING, _TIMING + 2 * CHANNEL_LOOKBACK], 1
        )
        choices = read_choices(self.rule, replace(observation, prepared=prepared))
        known = torch.cat([choices.features, self._recall(observation, past), timing[:, 2:]], 1)

        def state(order: Tensor) -> Tensor:
            """With the stock, against the demand until the next review's order can come."""
            position = observation.position + order
            demand, spread = timing[:, :2].unbind(1)
            cover = ((position - demand) / spread).clamp(-9, 9)
            more = [cover / 3, cover.tanh(), (position / (demand + 1)).clamp(max=3) - 1]
            return torch.cat([known, torch.stack(more, 1)], 1)

        order = self._take("order", _orders(state(0 * choices.need), choices, observation))
        stocked = state(order)
        price = None
        if (offer := observation.offer) is not None:
            price = self._take("price", Menu(stocked, offer.price, offer.price > 0, choices.dearer))
        if observation.sharing is None:
            return Decision(order, price)
        split = rationing(observation, order, price)
        return Decision(
            order, price, split.share_of(self._take("ration", _rations(stocked, split)))
        )

    def _take(self, head: Head, menu: Menu) -> Tensor:
        return pick(menu.actions, self.choose(head, menu, self.agents.logits(head, menu)))

    def _recall(self, observation: Observation, past: Tensor) -> Tensor:
        """The last period's demand and price, and the forecasts. A lone channel is the store."""
        if observation.sharing is None:
            demand, price = past.tensor_split(2, 1)
            recent = torch.stack([0 * demand, 2 * demand, price], 2)
        else:
            recent = observation.sharing.recent
        if self.recalled is not None:
            self.recalled.append(recent)
        if self.agents.forecaster is None:
            return recent[:, -1]
        return torch.cat([recent[:, -1], 2 * self.agents.forecaster(recent).flatten(1)], 1)


def _around(middle: Tensor, step: Tensor) -> Tensor:
    steps = torch.arange(-_REACH, _REACH + 1, device=middle.device)
    return middle[:, None] + step.clamp(min=1)[:, None] * steps


def _orders(state: Tensor, choices: Choices, observation: Observation) -> Menu:
    """Equation 10: nothing between reviews, and never above the maximum stock. The last is none."""
    room = (observation.terms.max_stock - observation.position) * observation.may_order
    room = room.nan_to_num(0.0, posinf=torch.inf)
    step = (0.25 * torch.maximum(choices.error, choices.lot / 2)).clamp(min=1)
    some = _around(torch.minimum(torch.maximum(choices.need, choices.lot), room), step)
    valid = (some >= 0.5) & (some <= room[:, None])
    none = (6 * (0.5 - choices.need) / step).clamp(-16, 16)[:, None]
    return Menu(state, torch.cat([some, 0 * none], 1), torch.cat([valid, none < 99], 1), none)


def _rations(state: Tensor, split: Rationing) -> Menu:
    """Equation 11: from nothing to all of the stock."""
    available = split.available.clamp(min=0)
    units = _around(split.balanced.round(), 0.5 * split.step).round()
    units[:, _REACH] = torch.minimum(units[:, _REACH], available)
    valid = (units >= 0) & (units <= available[:, None])
    return Menu(torch.cat([state, describe_split(split)], 1), units, valid, units[:, :0])
