"""A stored champion's orders under a config: what a retrain and `recommend` both end with."""

from dataclasses import dataclass

from ..core.config import Config
from ..core.sharding import Mapper
from ..data.history import History
from ..demand.censoring.demand import PointInTimeDemand
from ..model.bundle import BundledPolicy
from .orders import Tonight, decide_tonight


@dataclass(frozen=True)
class ChampionOrders:
    """Tonight's decision, the policy that made it, and its totals."""

    champion: str
    tonight: Tonight

    @property
    def order_lines(self) -> int:
        return int((self.tonight.orders.order_quantity > 0).sum())

    @property
    def units_ordered(self) -> int:
        return int(self.tonight.orders.order_quantity.sum())

    @property
    def spend(self) -> float:
        orders = self.tonight.orders
        return round(float(orders.order_quantity @ orders.unit_cost), 2)


def order_with_champion(
    champion: BundledPolicy,
    history: History,
    config: Config,
    point_in_time: PointInTimeDemand | None = None,
    mapper: Mapper = map,
) -> ChampionOrders:
    """`point_in_time` is the history under the champion's correction, if that is at hand."""
    bundle, policy = champion
    tonight = decide_tonight(
        history, bundle, policy, config.pricing, config.limits, point_in_time, mapper
    )
    return ChampionOrders(bundle.name, tonight)
