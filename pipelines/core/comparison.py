"""The difference in reward between two policies."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    """One policy's total reward less another's. Its field names are keys of `--json`."""

    gain: float
    low: float
    """This and `high` are the ends of the gain's 90% confidence interval."""
    high: float

    def __str__(self) -> str:
        is_unclear = self.gain != 0 and self.low <= 0 <= self.high
        remark = "; too close to call" if is_unclear else ""
        return f"{self.gain:+,.0f} (90% interval {self.low:+,.0f} to {self.high:+,.0f}{remark})"
