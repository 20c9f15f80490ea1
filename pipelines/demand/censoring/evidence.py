"""Which periods hid demand, and what the records say about each."""

from dataclasses import dataclass

import numpy as np

from ...core.trailing import ratio
from ...data.observations import Observations
from .lost_sales import LostSales


@dataclass(frozen=True, kw_only=True)
class HiddenPeriods:
    """The evidence of some periods that hid demand. Arrays have an entry for each."""

    cells: np.ndarray
    """Their flat positions in series x periods."""
    sales: np.ndarray
    exposure: np.ndarray

    def lost_sales(self, mean: np.ndarray, dispersion: np.ndarray, share_power: float) -> LostSales:
        """Return the distribution of D - sales, given the sales.

        The demand D has that `mean` and `dispersion`, which are series x periods. It is Poisson
        with a gamma-distributed rate of shape r = 1 / dispersion. Sales s in a known exposure e
        update that rate, which then runs for the rest of the period. So lost sales are negative
        binomial with shape r + s and mean (1 - e) * (r + s) / (r / mean + e). With an unknown
        exposure, all that is known is that D >= s.
        """
        lost = LostSales(
            mean=mean.take(self.cells),
            shape=1 / dispersion.take(self.cells),
            floor=np.floor(self.sales),
        )
        known = np.flatnonzero(~np.isnan(self.exposure))
        sales = self.sales[known]
        mean = lost.mean[known]
        shape = lost.shape[known]
        # Sales far beyond what a share allows say that the share is wrong, not that demand soared.
        least_exposure = (sales - 3 * np.sqrt(sales)) / (mean * (1 + 4 / np.sqrt(shape)))
        exposure = np.maximum(self.exposure[known] ** share_power, least_exposure.clip(0, 1))
        lost.mean[known] = (1 - exposure) * (shape + sales) / (shape / mean + exposure)
        lost.shape[known] += sales
        lost.floor[known] = 0.0
        return lost


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What the records of sales and stock say about demand. Arrays are series x periods."""

    sales: np.ndarray
    """Units sold; 0 before the launch, and where the record is missing or an outlier."""
    censored: np.ndarray
    """Whether the series was out of stock for some or all of the period. Never before a launch."""
    exposure: np.ndarray
    """The share of the period's demand that met stock; NaN where only the sell-out is on record."""
    informative: np.ndarray
    """False where sales say nothing: before launch, unrecorded, an outlier, or nothing to sell."""
    stock_known: np.ndarray
    """Whether the period has any record of stock."""
    hidden: np.ndarray
    """Whether a period after the launch has a demand that its sales do not show in full."""

    def at(self, chosen: np.ndarray) -> HiddenPeriods:
        """Return the evidence of the `chosen` periods, all of which must be `hidden`."""
        cells = np.flatnonzero(chosen)
        sales = self.sales.take(cells).astype(float)
        return HiddenPeriods(cells=cells, sales=sales, exposure=self.exposure.take(cells))


def gather_evidence(observations: Observations, inferred: np.ndarray | None = None) -> Evidence:
    """Classify each period. `inferred` (series x periods) marks stock-outs that no record shows."""
    listed = observations.listed
    recorded = listed & ~np.isnan(observations.units)
    if observations.outlier is not None:
        recorded &= ~observations.outlier
    sales = np.where(recorded, observations.units, 0.0)

    unknown = np.full(sales.shape, np.nan)
    on_hand = unknown if observations.on_hand is None else observations.on_hand
    in_stock = unknown if observations.in_stock is None else observations.in_stock
    if observations.views is not None and observations.views_in_stock is not None:
        # Shoppers are a better clock than hours, except that a hidden page has no views at all.
        share_of_views = ratio(observations.views_in_stock, observations.views).clip(max=1)
        in_stock = np.where((share_of_views < 1) | np.isnan(in_stock), share_of_views, in_stock)
    censored = listed & ((in_stock < 1) | (on_hand <= 0))
    if inferred is not None:
        censored |= inferred

    partial_share = np.where((in_stock > 0) & (in_stock < 1), in_stock, np.nan)
    nothing_to_sell = censored & (sales == 0) & np.isnan(partial_share)
    informative = recorded & ~nothing_to_sell
    return Evidence(
        sales=sales,
        censored=censored,
        exposure=np.where(informative, np.where(censored, partial_share, 1.0), 0.0),
        informative=informative,
        stock_known=~np.isnan(in_stock) | ~np.isnan(on_hand),
        hidden=listed & (censored | ~informative),
    )
