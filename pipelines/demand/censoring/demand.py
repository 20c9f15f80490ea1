"""Demand corrected for stock-outs, as types that say what the correction was allowed to know.

A point-in-time estimate judges each period from its past alone, as could have been done that
night. A smoothed one judges it from both sides: it is closer to the truth, but would leak the
future into a feature. They are separate types so that mypy refuses one in place of the other.
"""

from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np

from .lost_sales import LostSales

METHODS = ("", "stock", "share", "views", "inferred", "unrecorded", "outlier")
"""The kinds of evidence by which a period can be corrected; blank if it needed no correction."""


@dataclass(frozen=True)
class DemandEstimate:
    """The distribution of demand, as sales plus lost sales. Arrays are series x periods."""

    two_sided: ClassVar[bool]
    """Whether later periods have a part in a period's estimate."""

    sales: np.ndarray
    """Units sold; 0 before the launch, and where the record is missing or an outlier."""
    lost_sales: LostSales
    expected: np.ndarray
    """The sales plus the mean of the lost sales, in units."""
    censored: np.ndarray
    """Whether the series was out of stock for some or all of the period."""
    informative: np.ndarray
    """Whether the period gives evidence of its own about demand."""
    method: np.ndarray
    """An index into METHODS."""
    channels: tuple["DemandEstimate", ...] = ()
    """Online and in store. The other fields then hold their sum."""

    def corrected_by(self, method: str) -> np.ndarray:
        """Return whether each period was corrected by that one of the METHODS."""
        return self.method == METHODS.index(method)


Kind = TypeVar("Kind", bound=DemandEstimate)


class SmoothedDemand(DemandEstimate):
    """Demand with each period judged from both sides. Scenarios replay it; no feature may."""

    two_sided = True


class PointInTimeEstimate(DemandEstimate):
    """Demand with each period judged from its past alone, with its whole distribution.

    Only the training of a forecast needs that much. All else takes `PointInTimeDemand`.
    """

    two_sided = False


@dataclass(frozen=True)
class PointInTimeDemand:
    """The only demand that features, forecasts and outlooks accept.

    It is the mean of a `PointInTimeEstimate`, and takes a fifth of the memory.
    """

    units: np.ndarray
    """Series x periods: expected demand; NaN in periods that give no evidence of their own."""
    channels: tuple["PointInTimeDemand", ...] = ()
    """Online and in store. `units` then holds their sum."""

    @staticmethod
    def of(estimate: PointInTimeEstimate) -> "PointInTimeDemand":
        """Reduce an estimate to its mean."""
        channels = tuple(
            PointInTimeDemand(_mean_where_informative(channel)) for channel in estimate.channels
        )
        return PointInTimeDemand(_mean_where_informative(estimate), channels)


def _mean_where_informative(estimate: DemandEstimate) -> np.ndarray:
    return np.where(estimate.informative, estimate.expected, np.nan)
