"""Cutting a dataclass of tensors by the axes that its annotations name."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pytest
import torch

from backstock.pipelines.core.tensors import BY_PERIOD, Axes, PerPeriod, PerSeries, Window

CELLS = 10 * torch.arange(3)[:, None] + torch.arange(6)


@dataclass(frozen=True)
class Unmarked:
    values: np.ndarray


@dataclass(frozen=True)
class Marked:
    by_series: PerSeries
    by_period: PerPeriod | None
    with_past: Annotated[torch.Tensor, Axes(periods=True, lookback=2)]
    nested: Annotated[tuple[Unmarked, ...], BY_PERIOD]
    setting: float = 0.5


def test_each_field_is_cut_along_its_own_axes():
    whole = Marked(CELLS, CELLS, CELLS, (Unmarked(CELLS.numpy()),))
    part = Window(torch.tensor([2, 0]), torch.tensor([1, 2]), length=2).select(whole)
    assert torch.equal(part.by_series, CELLS[[2, 0]])
    assert part.by_period.tolist() == [[21, 22], [2, 3]]
    assert part.with_past.tolist() == [[21, 22, 23, 24], [2, 3, 4, 5]]
    assert part.nested[0].values.tolist() == [[21, 22], [2, 3]]
    assert part.setting == 0.5


def test_a_common_start_may_repeat_series_and_leaves_what_is_absent():
    part = Window.of(np.array([1, 1]), range(3, 4)).select(Marked(CELLS, None, CELLS, ()))
    assert part.with_past.tolist() == [[13, 14, 15]] * 2
    assert part.by_period is None


def test_an_array_without_axes_is_refused_and_not_left_uncut():
    with pytest.raises(TypeError, match="axes"):
        Window.of(np.array([0])).select(Unmarked(np.zeros(3)))
