"""DirectBackprop with a price output: its network, its actors and its objective.

Orders learn by the gradient through the simulator, as without prices. A price is one of a few that
the guard rails allow, so it is drawn, and the gradient is that of the expectation over all of them:
what each would have earned from the same customers, plus the ending stock that it would have left
times the gradient of all later reward with respect to that stock.
"""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor, nn

from ....simulate.channels import ONLINE
from ....simulate.decision import Actor, Decision, Observation
from ....simulate.outlook import Outlook
from ....simulate.pricing.menu import PriceMenu, pick
from ....simulate.rollout import Trajectory
from ....simulate.sample_path import SamplePath
from ....simulate.step import sell
from ...pricing.priced_quantile import PricedQuantile
from ...rules.lots import order_at_least_a_lot
from ..episodes import EpisodeBatch
from ..residual import (
    OPTION_FEATURES,
    PROPOSAL_FEATURES,
    RuleProposal,
    differentiable_order,
    is_smooth,
    prepare_proposal,
    price_logits,
    propose,
    sample_action,
)
from ..weights import zero_output_mlp

_WIDTH = 32


class PricedNetwork(nn.Module):
    """Two MLPs on the same features: one corrects the order, and one the prices' logits."""

    def __init__(self) -> None:
        super().__init__()
        self.order = zero_output_mlp(PROPOSAL_FEATURES, _WIDTH, 1)
        self.price = zero_output_mlp(PROPOSAL_FEATURES, _WIDTH, OPTION_FEATURES)


@dataclass(frozen=True, kw_only=True)
class PricedActor(Actor):
    """Orders the rule's need plus the network's correction, at the likeliest price."""

    rule: PricedQuantile
    network: PricedNetwork
    residual_weight: float = 1.0
    """The weight on the network's correction of the order."""
    price_residual_weight: float = 1.0
    """The weight on its correction of the price."""

    @property
    def sets_prices(self) -> bool:
        return True

    def prepare(self, outlook: Outlook) -> Tensor:
        return prepare_proposal(self.rule, outlook)

    def act(self, observation: Observation) -> Decision:
        proposal = propose(self.rule, observation)
        menu = observation.offer
        if menu is None:
            return Decision(order_at_least_a_lot(proposal.need, proposal.lot))
        correction = self.residual_weight * self.network.order(proposal.features)[:, 0]
        need = proposal.need + is_smooth(proposal.lot, proposal.error) * proposal.error * correction
        output = self.price_residual_weight * self.network.price(proposal.features)
        option = price_logits(proposal.option_features, output).argmax(1)
        return Decision(order_at_least_a_lot(need, proposal.lot), pick(menu.price, option))


@dataclass(frozen=True, kw_only=True)
class PriceSamplingActor(PricedActor):
    """The actor in training: it draws its prices, and its orders have a gradient."""

    generator: np.random.Generator
    learn_until: int = 0
    """From this period on, the network has no gradient."""
    whole_units: bool = False
    """Whether orders are rounded. They keep the gradient that they had before."""
    seen: list[tuple[RuleProposal, PriceMenu]] | None = None
    """If given, it collects the proposal and the menu of each period before `learn_until`."""

    def act(self, observation: Observation) -> Decision:
        proposal = propose(self.rule, observation)
        menu = observation.offer
        assert menu is not None
        with torch.no_grad():
            logits = price_logits(proposal.option_features, self.network.price(proposal.features))
            option = sample_action(logits, self.generator)
        correction = self.network.order(proposal.features)[:, 0]
        if observation.period >= self.learn_until:
            correction = correction.detach()
        elif self.seen is not None:
            self.seen.append((proposal, menu))
        order = differentiable_order(
            need=proposal.need,
            correction=correction,
            lot=proposal.lot,
            error=proposal.error,
            whole_units=self.whole_units,
        )
        return Decision(order, pick(menu.price, option))


def priced_objective(actor: PriceSamplingActor, batch: EpisodeBatch) -> Tensor:
    """Backpropagate the batch's reward to the order MLP, and return the price MLP's objective.

    That is the sum over periods and prices p of pi(p) Q(p). The backward pass comes first, since
    Q needs the shadow price of stock that it leaves in each state's `on_hand.grad`.
    """
    seen: list[tuple[RuleProposal, PriceMenu]] = []
    batch.opening.on_hand.requires_grad_()
    trajectory = batch.roll_out_relaxed(replace(actor, seen=seen))
    for state in trajectory.states:
        state.on_hand.retain_grad()

    # In cash, so that the gradient with respect to a unit of stock is its whole value.
    last = trajectory.states[-1]
    scale = batch.reward_scale * batch.rows * batch.outlook.periods
    ending_stock = last.on_hand + (last.on_order * last.fill).sum(1)
    cash = trajectory.outcome.reward.sum(1) + ending_stock * batch.path.unit_cost[:, -1]
    loss = -(cash / scale).sum()
    loss.backward()

    features = torch.stack([proposal.features.detach() for proposal, _ in seen], 1)
    option_features = torch.stack([proposal.option_features for proposal, _ in seen], 1)
    log_pmf = price_logits(option_features, actor.network.price(features)).log_softmax(2)
    paths = batch.path.by_period()
    values = [
        _action_values(batch, trajectory, period, paths[period], menu, scale)
        for period, (_, menu) in enumerate(seen)
    ]
    return (log_pmf.exp() * torch.stack(values, 1)).sum()


@torch.no_grad()
def _action_values(
    batch: EpisodeBatch,
    trajectory: Trajectory,
    period: int,
    period_path: SamplePath,
    menu: PriceMenu,
    scale: Tensor,
) -> Tensor:
    """Series x options: Q(p), what a price earns now less the shadow price of the units sold."""
    pricing = batch.outlook.pricing
    customers = batch.path.customers
    outcome = trajectory.outcome
    prices = trajectory.states[period].prices
    ending_stock = trajectory.states[period + 1].on_hand
    assert pricing and customers and prices and ending_stock.grad is not None

    charged = customers.charged(period, menu.price, pricing.free[:, period])
    paid = outcome.price[:, period]
    at_each_price = period_path.at_prices(customers, period, prices, charged, paid.to(charged))
    available = ending_stock + outcome.sales[:, period]
    online_share = None
    if batch.outlook.channels is not None:
        online_share = outcome.channel_stock[:, period, ONLINE] / available.clamp(min=1e-6)
    selling = sell(available, at_each_price, batch.outlook.terms, online_share)

    margin = (paid - menu.unit_cost) * outcome.sales[:, period]
    side_effects = menu.side_effects(margin, jointly=True)
    promoted = customers.promoted(period)
    if promoted is not None:
        side_effects = side_effects * ~promoted[:, None]
    shadow_price = -ending_stock.grad  # The gradient is that of the loss, and scaled already.
    return (selling.earnings.T + side_effects) / scale[:, None] - (selling.sales * shadow_price).T
