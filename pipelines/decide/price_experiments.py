"""Tonight's decisions for the series that `ucb_ssp` is learning on."""

from dataclasses import replace

import numpy as np
import torch

from ..core.config_schema import PricingConfig, UcbSspConfig
from ..core.spelling import nearest
from ..data.catalog import Catalog
from ..policies.base import Policy
from ..policies.pricing.ssp.ucb import UcbDecision, UcbSsp
from ..simulate.constraints.registry import SELLING
from ..simulate.decision import (
    Constraint,
    Decision,
    Observation,
    constrain,
    observe,
    opening_prices,
)
from .prices import PriceReview, assigned_to_ucb


class PriceExperiment(Constraint):
    """Replaces the champion's decision by `ucb_ssp`'s, for the series that are assigned to it.

    It comes before the constraints on orders, which so hold for those series too. It is the one
    step of tonight's decision that no backtest has.
    """

    def __init__(
        self, review: PriceReview | None, settings: PricingConfig, champion: Policy
    ) -> None:
        self.review = review
        """After `project`, it has what the experiment has learnt of those series."""
        learner = champion if isinstance(champion, UcbSsp) else UcbSsp()
        self.learner = learner.configured(settings)

    def project(self, decision: Decision, observation: Observation) -> Decision:
        review = self.review
        if review is None or not review.lines.learning.any():
            return decision
        learning = torch.tensor(review.lines.learning.to_numpy())
        pricing = replace(review.pricing, free=review.pricing.free & learning[:, None])
        outlook = replace(observation.outlook, pricing=pricing)
        state = replace(
            observation.state,
            prices=opening_prices(self.learner, outlook, review.state),
            memory=self.learner.initial_memory(outlook, None),
        )
        observation = observe(outlook, 0, state, self.learner.prepare(outlook)[:, 0])
        raw = self.learner.learn_and_act(observation)
        experiment = constrain(raw.decision, observation, SELLING)
        self.review = _with_belief(review, raw, learnt=pricing.free[:, 0].numpy())

        assert experiment.price is not None
        champion_price = torch.tensor(review.prices(decision.price))
        share = decision.online_share
        if share is not None and experiment.online_share is not None:
            share = torch.where(learning, experiment.online_share, share)
        return Decision(
            order=torch.where(learning, experiment.order, decision.order),
            price=torch.where(learning, experiment.price, champion_price),
            online_share=share,
        )


def _with_belief(review: PriceReview, raw: UcbDecision, learnt: np.ndarray) -> PriceReview:
    """Put the learner's estimates in the review, for the series that it has `learnt` on."""
    lines = review.lines
    elasticity = np.where(learnt, raw.belief.elasticity.numpy(), lines.elasticity)
    lines = lines.assign(
        elasticity=elasticity,
        standard_error=np.where(learnt, raw.belief.standard_error.numpy(), lines.standard_error),
        has_evidence=lines.has_evidence | learnt,
        is_trial=learnt & (lines.kept == "") & raw.is_exploring.numpy(),
    )
    return replace(review, lines=lines, effects=replace(review.effects, elasticity=elasticity))


def experiment_warnings(catalog: Catalog, settings: UcbSspConfig, champion: Policy) -> list[str]:
    """Warn of assigned names that match nothing, and that the backtest leaves the rest out."""
    warnings = []
    for key, column in (("skus", "sku"), ("categories", "category")):
        known = set(catalog.products[column]) - {""}
        unknown = [name for name in getattr(settings, key) if name not in known]
        if unknown:
            suggestion = nearest(unknown[0], sorted(known)) if known else "The files give none."
            warnings.append(
                f'{len(unknown)} of the {key} in [pricing.ucb_ssp], such as "{unknown[0]}", are '
                f"not in the catalog. {suggestion}"
            )
    count = assigned_to_ucb(catalog, settings).sum()
    if count and not champion.learns_online:
        warnings.append(
            f"ucb_ssp sets the orders and tries prices for the {count:,} series assigned "
            "to it. The backtest does not cover that: it has the champion decide for all."
        )
    return warnings
