"""One period of an outlook, as the price menu and the channels need it."""

from dataclasses import dataclass

from torch import Tensor


@dataclass(frozen=True)
class PeriodForecast:
    """Per series: the coming period's demand in units, and its expected price and unit cost."""

    mean: Tensor
    variance: Tensor
    price: Tensor
    unit_cost: Tensor
