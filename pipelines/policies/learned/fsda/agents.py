"""A pricing actor, an ordering actor and their central critic.

Each actor's output is added to log-odds under which `priced_quantile`'s decision is the likeliest.
"""

from dataclasses import dataclass, replace

import torch
from torch import Tensor, nn

from ....simulate.decision import Actor, Decision, Observation
from ....simulate.outlook import LOOKBACK, PAST_FEATURES, Outlook
from ....simulate.pricing.menu import pick
from ...pricing.priced_quantile import PricedQuantile
from ..choices import FEATURES, PRICE_TERMS, prepare_choices, price_logits, read_choices

WIDTH = 32
_RECALL = 3
"""Past periods that the GRUs run over before the present one. A hidden state carried for longer
would have to be stored from night to night."""
_STEPS = (0.0, -1.0, 1.0, -2.0, 2.0, -3.0, 3.0)
"""An order is none, or the rule's plus so many steps."""


class Recurrent(nn.Module):
    """The paper's figure 3: an MLP, two GRUs and another MLP, initialised orthogonally."""

    def __init__(self, outputs: int) -> None:
        super().__init__()
        self.from_past = nn.Linear(PAST_FEATURES, WIDTH)
        self.from_now = nn.Linear(FEATURES, WIDTH)
        self.encode = nn.Sequential(nn.ELU(), nn.Linear(WIDTH, WIDTH), nn.ELU())
        self.first = nn.GRUCell(WIDTH, WIDTH)
        self.second = nn.GRUCell(WIDTH, WIDTH)
        self.decode = nn.Sequential(nn.Linear(WIDTH, WIDTH), nn.ELU())
        self.output = nn.Linear(WIDTH, outputs)
        for name, parameter in self.named_parameters():
            if "bias" in name or "output" in name:
                nn.init.zeros_(parameter)
            else:
                nn.init.orthogonal_(parameter, gain=2**0.5)

    def forward(self, state: Tensor) -> Tensor:
        past = state[:, FEATURES:]
        now = state[:, :FEATURES]
        past = past if past.any() else past[:1]  # Without a history, one row stands for all.
        first = second = past.new_zeros(len(past), WIDTH)
        for signal in (
            *self.from_past(past.view(-1, _RECALL, PAST_FEATURES)).unbind(1),
            self.from_now(now),
        ):
            first = self.first(self.encode(signal), first.expand_as(signal))
            second = self.second(first, second.expand_as(signal))
        return self.output(self.decode(second))


class Agents(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.price = Recurrent(PRICE_TERMS)
        self.order = Recurrent(len(_STEPS) + 1)
        self.critic = Recurrent(1)

    def price_logits(self, view: "View") -> Tensor:
        return price_logits(view.price_terms, self.price(view.state))

    def order_logits(self, view: "View") -> Tensor:
        return view.order_prior + 3 * self.order(view.state)


@dataclass(frozen=True)
class View:
    """What the agents see and may do in one period, with a row per series."""

    state: Tensor
    price_terms: Tensor
    orders: Tensor
    order_prior: Tensor


@dataclass(frozen=True)
class DualActor(Actor):
    rule: PricedQuantile
    agents: Agents

    @property
    def sets_prices(self) -> bool:
        return True

    def prepare(self, outlook: Outlook) -> Tensor:
        recent = outlook.past[:, LOOKBACK + 1 - _RECALL :].unfold(1, _RECALL, 1).transpose(2, 3)
        return torch.cat([recent.flatten(2), prepare_choices(self.rule, outlook)], 2)

    def act(self, observation: Observation) -> Decision:
        view = self.view(observation)
        offer = observation.offer
        if offer is None:
            return Decision(pick(view.orders, view.order_prior.argmax(1)))
        order = pick(view.orders, self.agents.order_logits(view).argmax(1))
        return Decision(order, pick(offer.price, self.agents.price_logits(view).argmax(1)))

    def view(self, observation: Observation) -> View:
        past, prepared = observation.prepared.tensor_split([_RECALL * PAST_FEATURES], 1)
        choices = read_choices(self.rule, replace(observation, prepared=prepared))
        need = choices.need[:, None]
        lot = choices.lot[:, None]
        step = (0.3 * torch.maximum(choices.error[:, None], lot / 2)).clamp(min=1)
        steps = torch.as_tensor(_STEPS, device=need.device)
        some = (torch.maximum(need, lot) + step * steps).clamp(min=1)
        none = (3 * (0.5 - need) / step).clamp(-12, 12)
        return View(
            torch.cat([choices.features, past], 1),
            choices.terms,
            torch.cat([some, 0 * need], 1),
            torch.cat([(-1.5 * steps.abs() ** 1.5).expand_as(some), none], 1),
        )
