"""A difference in reward between two policies."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    """The champion's reward less another candidate's, with its confidence interval."""

    gain: float
    low: float
    high: float

    def __str__(self) -> str:
        unclear = "; too close to call" if self.low <= 0 <= self.high and self.gain else ""
        return f"{self.gain:+,.0f} (90% interval {self.low:+,.0f} to {self.high:+,.0f}{unclear})"
