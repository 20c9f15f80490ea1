"""Sales to demand, each period by the best evidence that it has."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..ingest.history import History
from .estimate import Correction, Estimate
from .missed import Missed
from .page_views import expect_from_views
from .zero_runs import LONGEST_WEEKS, infer_stockouts

METHODS = ("", "stock", "share", "views", "inferred", "unrecorded", "outlier")


@dataclass(frozen=True)
class Demand:
    """Series x periods."""

    sales: np.ndarray
    missed: Missed
    censored: np.ndarray
    informative: np.ndarray
    method: np.ndarray
    """An index into METHODS."""

    @property
    def expected(self) -> np.ndarray:
        return self.sales + self.missed.moments()[0]

    @property
    def seen(self) -> np.ndarray:
        """Expected demand, NaN in periods that give no evidence of their own."""
        return np.where(self.informative, self.expected, np.nan)


def correct_demand(history: History, correction: Correction, *, hindsight: bool) -> Demand:
    """With `hindsight` a period is judged from both sides; without, only from what came before."""
    estimate = Estimate(history, correction, hindsight).settled()
    inferred = np.zeros(history.units.shape, bool)
    if correction.infer:
        longest = max(history.calendar.weeks(LONGEST_WEEKS), 2)
        mean, dispersion = estimate.mean, estimate.dispersion
        inferred = infer_stockouts(estimate.evidence, mean, dispersion, longest, hindsight)
    if inferred.any():
        estimate = Estimate(history, correction, hindsight, inferred).settled()
    evidence, mean, dispersion = estimate.evidence, estimate.mean, estimate.dispersion

    viewed = np.zeros_like(inferred)
    if history.views is not None:
        viewed, mean, dispersion = expect_from_views(
            history.views, evidence, mean, dispersion, estimate.nearby, history.calendar.weeks(26)
        )
    outlier = np.zeros_like(inferred) if history.outlier is None else history.outlier
    viewed &= estimate.hidden & ~outlier
    cases = {
        "outlier": outlier,
        "inferred": inferred,
        "views": viewed,
        "share": evidence.censored & (evidence.exposure > 0),
        "stock": evidence.censored,
        "unrecorded": estimate.hidden,
    }
    return Demand(
        sales=evidence.sales,
        missed=estimate.given_sales(mean, dispersion),
        censored=evidence.censored,
        informative=evidence.informative | viewed,
        method=np.select(list(cases.values()), list(map(METHODS.index, cases))).astype(np.int8),
    )


def hidden_units(history: History, demand: Demand) -> np.ndarray:
    """Series x periods: the expected demand that stock-outs kept from being sold."""
    return (demand.expected - np.nan_to_num(history.units)).clip(0) * demand.censored


def demand_table(history: History, demand: Demand) -> pd.DataFrame:
    """A row per series and period since its launch. An outlier stays as it was recorded."""
    table = history.table(
        history.listed,
        units=history.units,
        demand=np.fmax(demand.expected, history.units),
        censored=demand.censored,
        method=demand.method,
    )
    return table.assign(method=np.array(METHODS)[table.method])
