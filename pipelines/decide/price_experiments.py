"""Tonight's decisions for the series that `ucb_ssp` is learning on."""

from dataclasses import replace

import numpy as np
import torch

from ..core.config import UcbSsp as Settings
from ..core.config import nearest
from ..data.catalog import Catalog
from ..policies.base import Policy
from ..policies.pricing.ssp.ucb import UcbSsp
from ..simulate.outlook import Outlook
from ..simulate.rollout import Decision, allowed, observe, opening_shelf
from .prices import PriceReview, assigned


def with_trials(
    review: PriceReview,
    outlook: Outlook,
    stock: tuple[torch.Tensor, torch.Tensor],
    champion: Policy,
    decision: Decision,
) -> tuple[PriceReview, Decision]:
    """The champion's `decision` stands for the other series. `stock` is on hand, and arriving."""
    learning = review.lines.learning.to_numpy()
    if not learning.any() or outlook.pricing is None:
        return review, decision
    policy = champion if isinstance(champion, UcbSsp) else UcbSsp()
    own = torch.tensor(learning)
    pricing = replace(outlook.pricing, free=outlook.pricing.free & own[:, None])
    outlook = replace(outlook, pricing=pricing)
    shelf = opening_shelf(outlook, policy, review.shelf)
    observation = observe(outlook, 0, policy.prepare(outlook)[:, 0], *stock, shelf)
    weighed = policy.weigh(observation)

    learnt = pricing.free[:, 0].numpy()
    elasticity, error = (
        np.where(learnt, getattr(weighed.belief, name).numpy(), review.lines[name])
        for name in ("elasticity", "standard_error")
    )
    lines = review.lines.assign(
        elasticity=elasticity,
        standard_error=error,
        has_evidence=review.lines.has_evidence | learnt,
        is_trial=learnt & (review.lines.kept == "") & weighed.is_trial.numpy(),
    )
    decided = replace(decision, price=torch.tensor(review.prices(decision.price)))
    both = zip(
        vars(allowed(weighed.decision, observation)).values(), vars(decided).values(), strict=True
    )
    order, price, share = (x if x is None else torch.where(own, x, other) for x, other in both)
    review = replace(review, lines=lines, effects=replace(review.effects, elasticity=elasticity))
    assert order is not None
    return review, Decision(order, price, share)


def trial_warnings(catalog: Catalog, settings: Settings, champion: Policy) -> list[str]:
    warnings = []
    for key, column in (("skus", "sku"), ("categories", "category")):
        known = set(catalog.products[column]) - {""}
        if unknown := [name for name in getattr(settings, key) if name not in known]:
            offer = nearest(unknown[0], sorted(known)) if known else "The files give none."
            warnings.append(
                f'{len(unknown)} of the {key} in [pricing.ucb_ssp], such as "{unknown[0]}", are '
                f"not in the catalog. {offer}"
            )
    if (count := assigned(catalog, settings).sum()) and not champion.learns:
        warnings.append(
            f"ucb_ssp sets the orders and tries prices for the {count:,} series assigned "
            "to it. The backtest does not cover that: it has the champion decide for all."
        )
    return warnings
