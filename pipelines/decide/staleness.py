"""Warnings of what has changed since the champion was trained."""

from ..data.shardable import Shardable
from ..demand.forecast.plans import PlanHorizon
from ..demand.forecast.schema import FeatureSchema
from ..model.bundle import ModelBundle

_STALE_WEEKS = 26
_FEW_PLANS = 0.1
"""If no more than this share of the series had plans, they may vanish without a warning."""


def staleness_warnings(
    history: Shardable, champion: ModelBundle, plans: PlanHorizon, horizons: int
) -> list[str]:
    """Warn of each way in which the champion no longer fits. `horizons` are needed tonight."""
    trained = champion.model.schema
    warnings = []
    age = history.periods - history.calendar.index(champion.as_of)
    if age < 0:
        warnings.append(
            f"The champion learnt from sales up to {champion.as_of}, later than this date. Retrain "
            "with the same --as-of for orders that owe nothing to hindsight."
        )
    if age > history.calendar.weeks(_STALE_WEEKS):
        warnings.append(
            f"The champion was trained on {champion.as_of}, over half a year of sales ago. "
            "Retrain, or promote a newer run."
        )
    missing = champion.missing_fields(history.outline)
    if missing:
        warnings.append(
            f"The champion learnt from {' and '.join(missing)}, which the history now lacks. "
            "Retrain."
        )
    if champion.model.share_model and not history.outline.channels:
        warnings.append(
            "The champion learnt from two channels, which the history no longer tells apart, so "
            "nothing is reserved online. Retrain."
        )
    if history.outline.channels and not champion.model.share_model:
        warnings.append(
            "The champion was trained on one channel, and splits the stock by a rule. Retrain."
        )
    if horizons > champion.model.horizons:
        warnings.append(
            "Lead times or review periods are longer than any that the champion learnt. Retrain."
        )
    return warnings + _plan_warnings(plans, trained, horizons)


def _plan_warnings(plans: PlanHorizon, trained: FeatureSchema, horizons: int) -> list[str]:
    """Warn where tonight's planned prices and promotions are unlike those in training."""
    warnings = []
    price_horizon = min(plans.price.max(), horizons)
    promo_horizon = min(plans.promo.max(), horizons)
    if price_horizon > trained.max_price_horizon or promo_horizon > trained.max_promo_horizon:
        warnings.append(
            "Planned prices or promotions reach further than the champion can read. "
            "To use them all, retrain, or promote a newer run."
        )
    if trained.planned_share is None:
        if (trained.max_price_horizon or trained.max_promo_horizon) and not plans.planned_share:
            warnings.append(
                "The champion was trained with planned prices or promotions, and there are none "
                "now, so it expects no promotion. Add the future rows again, or retrain and "
                "promote that run."
            )
    elif plans.planned_share < trained.planned_share / 2 and trained.planned_share > _FEW_PLANS:
        warnings.append(
            f"{trained.planned_share:.0%} of the series had planned prices or promotions when the "
            f"champion was trained, and {plans.planned_share:.0%} have now. The others are "
            "forecast with their usual share of promotions. If plans are missing, add them."
        )
    return warnings
