"""An estimate of demand in a fifth of the room, for the disk and the network. Nothing is lost."""

from dataclasses import dataclass

import numpy as np

from .demand import DemandEstimate, Kind, PointInTimeDemand
from .lost_sales import LostSales

_METHOD_BITS = 0b0001_1111
_CENSORED = 0b0010_0000
_INFORMATIVE = 0b0100_0000
_ANY_LOST = 0b1000_0000


@dataclass(frozen=True, kw_only=True)
class PackedEstimate:
    """A `DemandEstimate` that keeps lost sales only for the periods that may have had any."""

    sales: np.ndarray
    """Series x periods, in the narrowest type that holds them exactly."""
    flags: np.ndarray
    """Series x periods: a byte with the method, and three bits."""
    lost_sales: LostSales
    """Flat, with an entry for each period that has the bit `_ANY_LOST`."""
    expected: np.ndarray
    """Likewise. In all other periods it is the sales."""
    channels: tuple["PackedEstimate", ...]

    @staticmethod
    def of(estimate: DemandEstimate) -> "PackedEstimate":
        """Pack an estimate. Where nothing was lost, the shape and floor of that mean nothing."""
        any_lost = (estimate.lost_sales.mean > 0) | (estimate.expected != estimate.sales)
        flags = estimate.method.astype(np.uint8)
        flags |= estimate.censored * np.uint8(_CENSORED)
        flags |= estimate.informative * np.uint8(_INFORMATIVE)
        flags |= any_lost * np.uint8(_ANY_LOST)
        return PackedEstimate(
            sales=_narrowed(estimate.sales),
            flags=flags,
            lost_sales=estimate.lost_sales[any_lost],
            expected=estimate.expected[any_lost],
            channels=tuple(map(PackedEstimate.of, estimate.channels)),
        )

    def unpacked(self, kind: type[Kind]) -> Kind:
        """Return the estimate, which was of that `kind`."""
        cells = np.flatnonzero(self._has(_ANY_LOST))
        return kind(
            sales=self.sales.astype(float),
            lost_sales=self.lost_sales.on_grid(cells, self.sales.shape),
            expected=self._all_expected(),
            censored=self._has(_CENSORED),
            informative=self._has(_INFORMATIVE),
            method=(self.flags & _METHOD_BITS).astype(np.int8),
            channels=tuple(channel.unpacked(kind) for channel in self.channels),
        )

    def point_in_time(self) -> PointInTimeDemand:
        """Return only the mean of what was a `PointInTimeEstimate`."""
        return PointInTimeDemand(
            np.where(self._has(_INFORMATIVE), self._all_expected(), np.nan),
            tuple(channel.point_in_time() for channel in self.channels),
        )

    def _has(self, bit: int) -> np.ndarray:
        return (self.flags & bit) != 0

    def _all_expected(self) -> np.ndarray:
        expected = self.sales.astype(float)
        expected[self._has(_ANY_LOST)] = self.expected
        return expected


@dataclass(frozen=True, kw_only=True)
class PackedEstimates:
    """One shard's `DemandEstimates`, as a retrain stores them."""

    point_in_time: PackedEstimate
    smoothed_to_split: PackedEstimate
    smoothed: PackedEstimate


def _narrowed(values: np.ndarray) -> np.ndarray:
    """Return the values in the narrowest type that changes none of them."""
    for kind in (np.uint8, np.uint16, np.float32):
        with np.errstate(invalid="ignore", over="ignore"):
            narrow = values.astype(kind)
        if np.array_equal(narrow, values):
            return narrow
    return values
