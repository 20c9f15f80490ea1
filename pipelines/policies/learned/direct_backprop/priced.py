"""DirectBackprop with a price output, trained through the price response.

Orders learn by the gradient through the simulator, as without prices. A price is one of a few that
the guard rails allow, so it is drawn, and the gradient is that of the expectation over all of them:
what each would have earned from the same customers, plus the stock that it would have left times
the gradient of all later reward with respect to that stock.
"""

from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor, nn

from ....simulate.channels import ONLINE
from ....simulate.constraints.registry import RELAXED
from ....simulate.decision import Actor, Decision, Observation
from ....simulate.outlook import Outlook
from ....simulate.pricing.menu import PriceMenu, pick
from ....simulate.rollout import Trajectory, roll_out
from ....simulate.sample_path import SamplePath
from ....simulate.scenario import Scenario
from ....simulate.step import sell
from ...base import Training
from ...pricing.priced_quantile import PricedQuantile
from ...rules.lots import in_lots
from ..choices import (
    FEATURES,
    PRICE_TERMS,
    Choices,
    prepare_choices,
    price_logits,
    read_choices,
    sample,
    stakes,
)
from ..episodes import Batch, Episodes
from ..features import is_smooth
from ..weights import seeded, silent_mlp
from .actor import corrected_order
from .network import WIDTH
from .trainer import Ascent, Schedule


class PricedNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.order = silent_mlp(FEATURES, WIDTH, 1)
        self.price = silent_mlp(FEATURES, WIDTH, PRICE_TERMS)


@dataclass(frozen=True)
class PricedActor(Actor):
    rule: PricedQuantile
    network: PricedNetwork
    residual_weight: float = 1.0
    price_residual_weight: float = 1.0
    """On the network's correction of the order, and on that of the price."""

    @property
    def sets_prices(self) -> bool:
        return True

    def prepare(self, outlook: Outlook) -> Tensor:
        return prepare_choices(self.rule, outlook)

    def act(self, observation: Observation) -> Decision:
        choices = read_choices(self.rule, observation)
        offer = observation.offer
        if offer is None:
            return Decision(in_lots(choices.need, choices.lot))
        correction = self.residual_weight * self.network.order(choices.features)[:, 0]
        need = choices.need + is_smooth(choices.lot, choices.error) * choices.error * correction
        output = self.price_residual_weight * self.network.price(choices.features)
        choice = price_logits(choices.terms, output).argmax(1)
        return Decision(in_lots(need, choices.lot), pick(offer.price, choice))


@dataclass(frozen=True)
class _Explorer(PricedActor):
    """Draws its prices, and notes each period's choices and menu."""

    generator: np.random.Generator = field(kw_only=True)
    learn_until: int = 0
    rounds: bool = False
    notes: list[tuple[Choices, PriceMenu]] = field(default_factory=list)

    def act(self, observation: Observation) -> Decision:
        choices = read_choices(self.rule, observation)
        offer = observation.offer
        assert offer is not None
        with torch.no_grad():
            logits = price_logits(choices.terms, self.network.price(choices.features))
            choice = sample(logits, self.generator)
        correction = self.network.order(choices.features)[:, 0]
        correction = correction if len(self.notes) < self.learn_until else correction.detach()
        self.notes.append((choices, offer))
        order = corrected_order(choices.need, correction, choices.lot, choices.error, self.rounds)
        return Decision(order, pick(offer.price, choice))


def train_priced(
    rule: PricedQuantile, scenario: Scenario, training: Training, schedule: Schedule
) -> PricedNetwork:
    network = seeded(PricedNetwork, training)
    episodes = Episodes(scenario, training, schedule.window)
    stake = stakes(episodes.outlook)
    generator = episodes.generator
    decisions = int(episodes.outlook.may_order.sum())
    ascent = Ascent(network, schedule, decisions, episodes.length, training)
    for done in ascent:
        if done % schedule.redraw == 0:
            episodes.redraw(_Explorer(rule, network, generator=generator))
        batch = episodes.sample(schedule.batch, stake)
        rounds = done >= schedule.smooth * ascent.steps
        actor = _Explorer(
            rule, network, generator=generator, learn_until=episodes.learn_until, rounds=rounds
        )
        batch.state.on_hand.requires_grad_()
        rollout = roll_out(actor, batch.outlook, batch.path, batch.state, RELAXED)
        for state in rollout.states:
            state.on_hand.retain_grad()
        # In cash, so that the gradient with respect to a unit of stock is all that it is worth.
        last = rollout.states[-1]
        scale = stake[batch.series] * len(batch.series) * episodes.length
        stock = last.on_hand + (last.on_order * last.fill).sum(1)
        cash = rollout.outcome.reward.sum(1) + stock * batch.path.unit_cost[:, -1]
        (-(cash / scale).sum()).backward()
        ascent.climb(_price_gain(actor, batch, rollout, scale))
    return network.cpu()


def _price_gain(actor: _Explorer, batch: Batch, rollout: Trajectory, scale: Tensor) -> Tensor:
    """Its gradient is that of the expected reward with respect to the chances of the prices."""
    choices = [choices for choices, _ in actor.notes]
    features = torch.stack([each.features.detach() for each in choices], 1)
    output = actor.network.price(features[:, : actor.learn_until])
    terms = torch.stack([each.terms for each in choices[: actor.learn_until]], 1)
    log_chances = price_logits(terms, output).log_softmax(2)
    periods = enumerate(batch.path.by_period()[: actor.learn_until])
    earned = [_earned(batch, rollout, t, now, actor.notes[t][1], scale) for t, now in periods]
    return (log_chances.exp() * torch.stack(earned, 1)).sum()


@torch.no_grad()
def _earned(
    batch: Batch, rollout: Trajectory, period: int, now: SamplePath, offer: PriceMenu, scale: Tensor
) -> Tensor:
    """Series x options: in this period and, by the stock that is left, in later ones."""
    pricing = batch.outlook.pricing
    customers = batch.path.customers
    terms = batch.outlook.terms
    shelf = rollout.states[period].prices
    after = rollout.states[period + 1]
    outcome = rollout.outcome
    assert pricing and customers and shelf and after.on_hand.grad is not None
    price = customers.charged(period, offer.price, pricing.free[:, period])
    options = now.at_prices(customers, period, shelf, price, outcome.price[:, period].to(price))
    available = after.on_hand + outcome.sales[:, period]
    share = None
    if batch.outlook.channels is not None:
        share = outcome.channel_stock[:, period, ONLINE] / available.clamp(min=1e-6)
    selling = sell(available, options, terms, share)
    margin = (outcome.price[:, period] - offer.unit_cost) * outcome.sales[:, period]
    others = offer.side_effects(margin, jointly=True)
    promoted = customers.promoted(period)
    if promoted is not None:
        others = others * ~promoted[:, None]
    return (selling.earnings.T + others) / scale[:, None] + (selling.sales * after.on_hand.grad).T
