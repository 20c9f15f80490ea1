"""One network for all series: a WaveNet over the past, then an MLP in each period."""

import torch
from torch import Tensor, nn
from torch.nn.functional import elu

from ....simulate.outlook import PAST_FEATURES

DILATIONS = (1, 2, 4, 8, 16)
FILTERS = 20
WIDTH = 32


class WaveNet(nn.Module):
    """Series x (MEMORY + periods) x CHANNELS to series x periods x WIDTH."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(PAST_FEATURES, FILTERS)
        # A causal convolution of width 2 is a linear map of a step and the one `dilation` back.
        self.convolutions = nn.ModuleList(nn.Linear(2 * FILTERS, FILTERS) for _ in DILATIONS)
        self.output = nn.Linear(FILTERS, WIDTH, bias=False)
        nn.init.zeros_(self.output.weight)

    def forward(self, past: Tensor) -> Tensor:
        signal = self.embed(past)
        for convolution, dilation in zip(self.convolutions, DILATIONS, strict=True):
            now = signal[:, dilation:]
            before = signal[:, :-dilation]
            signal = now + elu(convolution(torch.cat([now, before], 2)))
        return self.output(signal)


class Head(nn.Module):
    """Two hidden layers. It starts out at 0, which leaves the rule's decision as it is."""

    def __init__(self, outlook_features: int, stock_features: int) -> None:
        super().__init__()
        self.from_outlook = nn.Linear(outlook_features, WIDTH)
        self.from_stock = nn.Linear(stock_features, WIDTH, bias=False)
        self.hidden = nn.Linear(WIDTH, WIDTH)
        self.output = nn.Linear(WIDTH, 1)
        for parameter in self.output.parameters():
            nn.init.zeros_(parameter)

    def forward(self, encoded: Tensor, stock: Tensor) -> Tensor:
        return self.output(elu(self.hidden(elu(encoded + self.from_stock(stock)))))[:, 0]


class Network(nn.Module):
    def __init__(self, outlook_features: int, stock_features: int) -> None:
        super().__init__()
        self.encoder = WaveNet()
        self.head = Head(outlook_features, stock_features)
