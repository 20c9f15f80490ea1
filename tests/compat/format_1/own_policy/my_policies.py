from dataclasses import dataclass

import torch

from backstock.flows import Decision, Policy


@dataclass(frozen=True)
class Careful(Policy):
    safety: float = 1.0

    @classmethod
    def ranges(cls, terms):  # tuned by replay: lowest value, highest value, first step
        return {"safety": (-1.0, 4.0, 0.5)}

    def prepare(self, outlook):  # series x periods x anything that does not depend on stock
        mean, variance = outlook.demand_until_next_delivery()
        return torch.cat([mean, variance.sqrt()], 2)

    def act(self, observation):  # one period, all series at once
        mean, spread = observation.prepared.unbind(1)
        return Decision(order=mean + self.safety * spread - observation.position)
