"""The division of a history into training and held-out periods."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TimeSplit:
    """Candidates train on periods `first` to `split`, and are tested from there to the end."""

    first: int
    warm: int
    """The first period of the warm-up, in which the backtest's opening stock settles."""
    split: int
    horizons: int
    """Periods ahead that each forecast covers."""
