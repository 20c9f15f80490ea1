"""One network for all series: a WaveNet over the past, then an MLP in each period."""

import torch
from torch import Tensor, nn
from torch.nn.functional import elu

from ...simulate.outlook import CHANNELS

DILATIONS = (1, 2, 4, 8, 16)
FILTERS = 20
WIDTH = 32


class Network(nn.Module):
    def __init__(self, outlook_features: int, stock_features: int) -> None:
        super().__init__()
        self.embed = nn.Linear(CHANNELS, FILTERS)
        # A causal convolution of width 2 is a linear map of a step and the one `dilation` back.
        self.convolutions = nn.ModuleList(nn.Linear(2 * FILTERS, FILTERS) for _ in DILATIONS)
        self.from_past = nn.Linear(FILTERS, WIDTH, bias=False)
        self.from_outlook = nn.Linear(outlook_features, WIDTH)
        self.from_stock = nn.Linear(stock_features, WIDTH, bias=False)
        self.hidden = nn.Linear(WIDTH, WIDTH)
        self.output = nn.Linear(WIDTH, 1)
        for parameter in (*self.output.parameters(), self.from_past.weight):
            nn.init.zeros_(parameter)

    def encode(self, past: Tensor, outlook: Tensor) -> Tensor:
        """The part of the MLP's first layer that stock has no part in, for all periods at once."""
        signal = self.embed(past)
        for convolution, dilation in zip(self.convolutions, DILATIONS, strict=True):
            now, before = signal[:, dilation:], signal[:, :-dilation]
            signal = now + elu(convolution(torch.cat([now, before], 2)))
        return self.from_past(signal) + self.from_outlook(outlook)

    def forward(self, encoded: Tensor, stock: Tensor) -> Tensor:
        return self.output(elu(self.hidden(elu(encoded + self.from_stock(stock)))))[:, 0]
