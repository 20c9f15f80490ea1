"""Which features a model has, so that a stored model reads newer data as it read its own."""

from dataclasses import dataclass

from ...core.config_schema import MAX_PERIODS_AHEAD
from ...data.observations import Observations
from ...data.shardable import ShardableSales
from .plans import PlanHorizon

LABELS = ("category", "brand", "location")
"""The catalog's columns that can be categorical features."""
_OPTIONAL_FIELDS = ("price", "promo", "views", "competitor_price")


@dataclass(frozen=True)
class FeatureSchema:
    """All that fixes the feature columns and their meaning. A champion stores it."""

    holidays: str | None
    """The region whose public holidays are features."""
    fields: tuple[str, ...]
    """The optional fields of `Observations` that the model was trained with."""
    max_price_horizon: int
    max_promo_horizon: int
    """The periods ahead for which the model can read a plan; 0 if it has no such feature."""
    labels: dict[str, tuple[str, ...]]
    """Each categorical feature's values, in the order of their codes."""
    signal_to_noise: float | None = None
    """The ratio with which a Kalman filter smooths each series' own past, if one does."""
    planned_share: float | None = None
    """The share of the series that had plans in training. It is None for models of format 1, which
    have no input for an unknown plan, and are given an unchanged price and no promotion."""

    def plan_horizon(self, observations: Observations) -> PlanHorizon:
        """Return how far ahead each series' plans are known and the model can read them."""
        known = PlanHorizon.of(observations)
        return PlanHorizon(
            price=known.price.clip(max=self.max_price_horizon),
            promo=known.promo.clip(max=self.max_promo_horizon),
        )


def choose_schema(history: ShardableSales, holidays: str | None) -> FeatureSchema:
    """Return the schema with every feature that the history has data for."""
    outline = history.outline
    labels = {name: tuple(sorted(history.catalog.products[name].unique())) for name in LABELS}
    return FeatureSchema(
        holidays=holidays,
        fields=tuple(name for name in _OPTIONAL_FIELDS if getattr(outline, name) is not None),
        max_price_horizon=0 if outline.price is None else MAX_PERIODS_AHEAD,
        max_promo_horizon=0 if outline.promo is None else MAX_PERIODS_AHEAD,
        labels={name: values for name, values in labels.items() if len(values) > 1},
        planned_share=_planned_share(history),
    )


def _planned_share(history: ShardableSales) -> float:
    """Return the share of the series that have any plan tonight."""
    plannable = (history.outline.price, history.outline.promo)
    if all(values is None or values.shape[1] <= history.periods for values in plannable):
        return 0.0
    planned = 0
    for series in history.shards():
        planned += int(PlanHorizon.of(history.take(series).observations).has_plan.sum())
    return planned / history.series
