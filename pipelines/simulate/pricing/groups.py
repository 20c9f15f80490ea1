"""Which rows of a batch are related products, in one copy of the same market."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor


@dataclass(frozen=True)
class ProductGroups:
    group: Tensor
    """Per series: a code below the number of series."""
    slot: Tensor
    """Its place in the group. A product that is not in the batch keeps the retailer's price."""

    @staticmethod
    def of(group: np.ndarray, slot: np.ndarray) -> "ProductGroups":
        return ProductGroups(torch.tensor(pd.factorize(group)[0]), torch.tensor(slot))

    def take(self, series: Tensor, start: Tensor) -> "ProductGroups":
        """Rows stay related if they start together. A series' n-th copy joins the others' n-th."""
        rows = pd.DataFrame({"series": series.cpu().numpy(), "start": start.cpu().numpy()})
        rows["copy"] = rows.groupby(["series", "start"]).cumcount()
        rows["group"] = self.group.cpu().numpy()[rows.series]
        group = rows.groupby(["group", "start", "copy"], sort=False).ngroup().to_numpy(copy=True)
        device = series.device
        return ProductGroups(torch.as_tensor(group, device=device), self.slot.to(device)[series])

    def effect(self, cross: Tensor, moves: Tensor) -> Tensor:
        """On each series' log demand, of the others' `moves` in log price."""
        if cross.shape[1] == 1:
            return torch.zeros_like(moves)
        by_slot = torch.zeros_like(cross).index_put((self.group, self.slot), moves)
        return (cross * by_slot[self.group]).sum(1)

    def spill(self, cross: Tensor, margin: Tensor) -> Tensor:
        """What the others' `margin` gains as each series' log price rises."""
        return self.total(cross * margin[:, None]).gather(1, self.slot[:, None])[:, 0]

    def total(self, values: Tensor) -> Tensor:
        """For each series, the sum over its group."""
        return torch.zeros_like(values).index_add(0, self.group, values)[self.group]
