"""Which rows of a batch are related products, in one copy of the same market."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ...core.tensors import Window


@dataclass(frozen=True)
class ProductGroups:
    """Groups of series whose prices move each other's demand.

    Cross-price elasticities are series x slots: of a series' demand, to the price in each slot.
    """

    group: Tensor
    """Per series: a code below the number of series."""
    slot: Tensor
    """Its place in the group. A product that is not in the batch keeps the retailer's price."""

    @staticmethod
    def of(group: np.ndarray, slot: np.ndarray) -> "ProductGroups":
        """From any codes."""
        return ProductGroups(torch.tensor(pd.factorize(group)[0]), torch.tensor(slot))

    @staticmethod
    def unrelated(series: int) -> "ProductGroups":
        return ProductGroups.of(np.arange(series), np.zeros(series, int))

    @property
    def codes(self) -> np.ndarray:
        return self.group.cpu().numpy()

    def apart(self) -> "ProductGroups":
        """Each series alone, in its own slot: its relatives keep the retailer's prices."""
        return ProductGroups(torch.arange(len(self.group)), self.slot)

    def select(self, window: Window) -> "ProductGroups":
        """Rows stay related if they start together. A series' n-th copy joins the others' n-th."""
        series = window.series.cpu().numpy()
        rows = pd.DataFrame({"series": series, "start": window.start.cpu().numpy()})
        rows["copy"] = rows.groupby(["series", "start"]).cumcount()
        rows["group"] = self.codes[series]
        group = rows.groupby(["group", "start", "copy"], sort=False).ngroup().to_numpy(copy=True)
        device = window.series.device
        slot = self.slot.to(device)[window.series]
        return ProductGroups(torch.as_tensor(group, device=device), slot)

    def cross_effect(self, cross_elasticity: Tensor, log_change: Tensor) -> Tensor:
        """The change in each series' log demand, given the change in every series' log price."""
        if cross_elasticity.shape[1] == 1:
            return torch.zeros_like(log_change)
        by_slot = torch.zeros_like(cross_elasticity).index_put((self.group, self.slot), log_change)
        return (cross_elasticity * by_slot[self.group]).sum(1)

    def spillover(self, cross_elasticity: Tensor, margin: Tensor) -> Tensor:
        """The derivative of the other series' `margin` with respect to each one's log price."""
        by_slot = self.total(cross_elasticity * margin[:, None])
        return by_slot.gather(1, self.slot[:, None])[:, 0]

    def total(self, values: Tensor) -> Tensor:
        """For each series, the sum over its group."""
        return torch.zeros_like(values).index_add(0, self.group, values)[self.group]
