"""The (s, S, p) rule for a demand that it learns while it sells (Chen et al., Algorithm 1).

It keeps nothing between periods but the history of prices and demand, and fits that anew each
time. So no period can count twice, however often a night is run.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self, cast

import torch
from torch import Tensor

from ....core.config_schema import PricingConfig
from ....core.tensors import map_tensors
from ....simulate.decision import Decision, Observation
from ....simulate.outlook import Outlook
from ....simulate.pricing.elastic import PRICE_LOOKBACK, ElasticPricing, PriceHistory
from ....simulate.pricing.menu import log_ratio, pick
from ....simulate.scenario import Scenario
from ....simulate.step import Outcome
from ....supply.terms import Terms
from ...base import Training
from .belief import DemandBelief, fit_belief
from .curve import Link
from .policy import MinMaxPrice, SspColumns

_KNOWN_WITHIN = 0.25
"""An elasticity counts as known once its standard error is less than this share of it."""


class _LearningColumns(NamedTuple):
    """The columns that `UcbSsp` prepares after the `SspColumns`, in order."""

    forecast: Tensor
    """This period's mean demand. The other three are those of the outlook's `pricing`."""
    forecast_price: Tensor
    exposure: Tensor
    free: Tensor

    @classmethod
    def of(cls, prepared: Tensor) -> Self:
        """Name one period's columns, each series x 1."""
        return cls(*prepared[:, len(SspColumns._fields) :, None].unbind(1))


@dataclass(frozen=True, kw_only=True)
class UcbDecision:
    """A raw decision, with the belief that it rests on."""

    decision: Decision
    belief: DemandBelief
    is_exploring: Tensor
    """Per series: whether its price was chosen for what it will teach, or on too little
    evidence."""


@dataclass(frozen=True)
class UcbSsp(MinMaxPrice):
    """Chooses prices by an upper confidence bound on their value.

    Its memory is a `PriceHistory` of the last PRICE_LOOKBACK periods. Its own three fields come
    from [pricing.ucb_ssp].
    """

    learns_online: ClassVar[bool] = True

    link: str = "exponential"
    """The form of demand against price: "exponential" or "linear"."""
    gamma: float = 1.0
    """The factor on the confidence width."""
    kappa: float = 10.0
    """How uncertain a period's fit may be, for its residual to count as noise (eq. 13)."""

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        """Take `ssp`'s settings for orders. Those for prices owe something to a price response
        that this rule does not share."""
        tuned = training.fitted(MinMaxPrice, scenario)
        return cls(shift=tuned.shift, lot_factor=tuned.lot_factor)

    def configured(self, pricing: PricingConfig) -> Self:
        settings = pricing.ucb_ssp
        return replace(self, link=settings.demand, gamma=settings.gamma, kappa=settings.kappa)

    def initial_memory(self, outlook: Outlook, carried: Any) -> PriceHistory | None:
        """Start from the retailer's own prices and demand, unless it has been selling already."""
        pricing = outlook.pricing
        if not isinstance(pricing, ElasticPricing) or pricing.history is None:
            return None
        if isinstance(carried, PriceHistory):
            return carried
        return map_tensors(lambda values: values[:, :PRICE_LOOKBACK].contiguous(), pricing.history)

    def update_memory(
        self, memory: PriceHistory, outcome: Outcome, terms: Terms, promoted: Tensor | None
    ) -> PriceHistory:
        """Add the period, and drop the oldest.

        A promotion, or a period with nothing to sell, says nothing about the regular price. Its
        demand is recorded as unknown.
        """
        ran_out = (outcome.ending_stock <= 0) | (outcome.lost > 0)
        censored = torch.zeros_like(ran_out) if terms.backlog else ran_out
        unknown = censored & (outcome.sales <= 0)
        if promoted is not None:
            unknown = unknown | promoted
        newest = PriceHistory(
            price=outcome.price,
            demand=outcome.sales.masked_fill(unknown, torch.nan),
            censored=censored,
        )
        return map_tensors(
            lambda old, new: torch.cat([old[:, 1:], new[:, None]], 1), memory, newest
        )

    def prepare(self, outlook: Outlook) -> Tensor:
        """Return series x periods x `SspColumns`, and with pricing `_LearningColumns` too."""
        prepared = super().prepare(outlook)
        pricing = outlook.pricing
        if pricing is None:
            return prepared
        columns = _LearningColumns(
            forecast=outlook.mean[:, :, 0],
            forecast_price=pricing.forecast_price.float(),
            exposure=pricing.exposure,
            free=pricing.free,
        )
        return torch.cat([prepared, torch.stack(columns, 2)], 2)

    def act(self, observation: Observation) -> Decision:
        if observation.offer is None or observation.state.memory is None:
            return super().act(observation)
        return self.learn_and_act(observation).decision

    def learn_and_act(self, observation: Observation) -> UcbDecision:
        """Fit the belief, order for the estimated demand, and choose the price with optimism."""
        menu = observation.offer
        history = observation.state.memory
        assert menu is not None
        assert history is not None
        columns = _LearningColumns.of(observation.prepared)
        free = columns.free[:, 0] > 0
        belief = fit_belief(history, menu, free, cast(Link, self.link), self.kappa)

        response = belief.response(menu.price) / belief.response(columns.forecast_price)
        response = response**columns.free  # It is 1 where the price is not free.
        menu = replace(
            menu, demand=columns.forecast * response, forecast_lift=response**columns.exposure
        )
        plan = self.plan(observation, menu, belief.noise)

        # Equation 11. The level drifts, so a price teaches by its distance from the recent ones.
        distance = log_ratio(menu.price, belief.usual_price[:, None]).abs()
        width = belief.standard_error[:, None] * distance
        margin = (menu.amount - menu.unit_cost[:, None]).clamp(min=0) * menu.demand
        upper_bound = plan.values + self.gamma * width * margin[:, :1]
        price = pick(menu.price, upper_bound.argmax(1))

        greedy_price = pick(menu.price, plan.values.argmax(1))
        is_uncertain = belief.standard_error > -_KNOWN_WITHIN * belief.elasticity
        is_exploring = (price != greedy_price) | (is_uncertain & (price != menu.price[:, 0]))
        return UcbDecision(
            decision=Decision(plan.order, price), belief=belief, is_exploring=is_exploring
        )
