"""DirectBackprop with a price output, trained through the price response.

Orders learn by the gradient through the simulator, as without prices. A price is one of a few that
the guard rails allow, so it is drawn, and the gradient is that of the expectation over all of them:
what each would have earned from the same customers, plus the stock that it would have left times
the gradient of all later reward with respect to that stock.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from ....simulate.markets.competitor import RivalCustomers
from ....simulate.outlook import Outlook
from ....simulate.pricing.menu import PriceMenu, pick
from ....simulate.rollout import Decision, Observation, Trajectory, at_prices, roll_out
from ....simulate.scenario import Scenario
from ....simulate.step import SamplePath, sell
from ...base import Training
from ...pricing.priced_quantile import PricedQuantile
from ...rules.lots import in_lots
from ..choices import (
    FEATURES,
    PRICE_TERMS,
    Choices,
    advantages,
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

_DISCOUNT = 0.98
_TRACE = 0.7


class PricedNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.order, self.price, self.worth = (
            silent_mlp(FEATURES, WIDTH, n) for n in (1, PRICE_TERMS, 1)
        )


@dataclass(frozen=True)
class PricedActor:
    sets_prices: ClassVar[bool] = True

    rule: PricedQuantile
    network: PricedNetwork
    trust: float = 1.0
    price_trust: float = 1.0
    """On the network's correction of the order, and on that of the price."""

    def prepare(self, outlook: Outlook) -> Tensor:
        return prepare_choices(self.rule, outlook)

    def act(self, observation: Observation) -> Decision:
        choices = read_choices(self.rule, observation)
        offer = observation.offer
        if offer is None:
            return Decision(in_lots(choices.need, choices.lot))
        correction = self.trust * self.network.order(choices.features)[:, 0]
        need = choices.need + is_smooth(choices.lot, choices.error) * choices.error * correction
        output = self.price_trust * self.network.price(choices.features)
        choice = price_logits(choices.terms, output).argmax(1)
        return Decision(in_lots(need, choices.lot), pick(offer.price, choice))


@dataclass(frozen=True)
class _Explorer(PricedActor):
    """Draws its prices, and notes each period's choices, offer and draw."""

    generator: np.random.Generator = field(kw_only=True)
    learn_until: int = 0
    rounds: bool = False
    notes: list[tuple[Choices, PriceMenu, Tensor]] = field(default_factory=list)

    def act(self, observation: Observation) -> Decision:
        choices = read_choices(self.rule, observation)
        offer = observation.offer
        assert offer is not None
        with torch.no_grad():
            logits = price_logits(choices.terms, self.network.price(choices.features))
            choice = sample(logits, self.generator)
        correction = self.network.order(choices.features)[:, 0]
        correction = correction if len(self.notes) < self.learn_until else correction.detach()
        self.notes.append((choices, offer, choice))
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
        rollout = roll_out(actor, batch.outlook, batch.market, batch.state, relaxed=True)
        for state in rollout.states:
            state.on_hand.retain_grad()
        # In cash, so that the gradient with respect to a unit of stock is all that it is worth.
        last = rollout.states[-1]
        scale = stake[batch.series] * len(batch.series) * episodes.length
        stock = last.on_hand + (last.on_order * last.fill).sum(1)
        cash = rollout.outcome.reward.sum(1) + stock * batch.market.unit_cost[:, -1]
        (-(cash / scale).sum()).backward()
        ascent.climb(_price_gain(actor, batch, rollout, scale))
    return network.cpu()


def _price_gain(actor: _Explorer, batch: Batch, rollout: Trajectory, scale: Tensor) -> Tensor:
    """Its gradient is that of the expected reward with respect to the chances of the prices."""
    choices, offers, drawn = zip(*actor.notes, strict=True)
    features = torch.stack([each.features.detach() for each in choices], 1)
    output = actor.network.price(features[:, : actor.learn_until])
    terms = torch.stack([each.terms for each in choices[: actor.learn_until]], 1)
    log_chances = price_logits(terms, output).log_softmax(2)
    if not isinstance(customers := batch.market.customers, RivalCustomers):
        periods = enumerate(batch.market.by_period()[: actor.learn_until])
        earned = [_earned(batch, rollout, t, now, offers[t], scale) for t, now in periods]
        return (log_chances.exp() * torch.stack(earned, 1)).sum()

    # A rival's answer has no gradient. The later profits, against a learnt estimate of them, say
    # how good the price that was drawn proved.
    choice = torch.stack(drawn, 1)[..., None]
    learnt = min(actor.learn_until, len(drawn) - 1)
    profits = customers.case.expected_profit(rollout, offers[0].price[:, None])
    profits = profits / (scale / choice.numel())[:, None, None]
    profit = profits.gather(2, choice)[..., 0]
    worth = actor.network.worth(features)[..., 0] * 3
    surprise = advantages(profit - profit.mean(), worth.detach(), _DISCOUNT, _TRACE)
    misfit = (worth[:, :-1] - worth[:, :-1].detach() - surprise).square().mean()
    log_chances = log_chances[:, :learnt]
    choice = choice[:, :learnt]
    now = (log_chances.exp() * profits[:, :learnt]).sum(2)
    later = surprise[:, :learnt] - (profit[:, :learnt] - now.detach())
    return (now + log_chances.gather(2, choice)[..., 0] * later).mean() - 0.05 * misfit


@torch.no_grad()
def _earned(
    batch: Batch, rollout: Trajectory, period: int, now: SamplePath, offer: PriceMenu, scale: Tensor
) -> Tensor:
    """Series x options: in this period and, by the stock that is left, in later ones."""
    pricing = batch.outlook.pricing
    customers = batch.market.customers
    terms = batch.outlook.terms
    shelf = rollout.states[period].shelf
    after = rollout.states[period + 1]
    outcome = rollout.outcome
    assert pricing and customers and shelf and after.on_hand.grad is not None
    price = customers.charged(period, offer.price, pricing.free[:, period])
    markets = at_prices(now, customers, period, shelf, price, outcome.price[:, period].to(price))
    available = after.on_hand + outcome.sales[:, period]
    share = None
    if outcome.online is not None:
        share = outcome.online.reserved[:, period] / available.clamp(min=1e-6)
    sales, _, _, earned, _ = sell(available, markets, terms, share)
    margin = (outcome.price[:, period] - offer.unit_cost) * outcome.sales[:, period]
    others = offer.side_effects(margin, jointly=True) * ~customers.promo[:, period, None]
    return (earned.T + others) / scale[:, None] + (sales * after.on_hand.grad).T
