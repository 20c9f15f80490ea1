"""The rows that the trees learn from: a sample of bounded size, dealt out to several members.

A cell is one series in one target period. Its rows, one for each horizon, have the same outcome and
nearly the same features, so a few of them teach nearly as much as all. Every draw is made by cell,
so that a history with one more period keeps the rows that it had.
"""

from dataclasses import dataclass

import numpy as np

from ..features import Features
from ..plans import PlanHorizon
from ..rows import ForecastRows, count_up

MEMBERS = 3
"""The boosters of a final model, each of which learns from its own part of the rows."""
_MAX_ROWS = 400_000
_MIN_MEMBER_ROWS = 45_000
"""Members share rows rather than have fewer than this before the split."""
_MIN_SHOWN_SHARE = 0.25
_MAX_SHOWN_SHARE = 0.9
"""Bounds on the share of the rows that are shown their plan."""


@dataclass(frozen=True)
class TrainingRows:
    """Rows with a known outcome, and the member that each is for."""

    rows: ForecastRows
    turn: np.ndarray
    """Per row: a number from 0 to 1. A cell's rows are one member apart."""
    member_share: float
    """The share of the rows that one member learns from."""

    def of_member(self, member: int) -> np.ndarray:
        """Return whether that member learns from each row."""
        return (self.turn - member / MEMBERS) % 1 <= self.member_share


def sample_rows(features: Features, split: int, seed: int) -> TrainingRows:
    """Return every row with a known outcome or, if those are too many, as many of each cell.

    A series that needs more than the common horizons has as many again at most, spread over the
    rest. So one long lead time takes few rows from the near horizons.
    """
    series, target = np.nonzero(~np.isnan(features.neutral_demand))
    rounding, start, jitter, turn = (
        _uniform_by_cell(features, seed, stream)[series, target] for stream in range(2, 6)
    )
    near = features.common_horizons
    needed = features.needed[series]
    slots = np.minimum(needed, 2 * near)
    count = np.minimum(slots * _MAX_ROWS / max(slots.sum(), 1) + rounding, slots).astype(int)

    cell = np.repeat(np.arange(len(series)), count)
    number = count_up(count)
    slots = slots[cell]
    slot = ((start[cell] * slots).astype(int) + number * slots // count[cell]) % slots
    far = needed[cell] - near
    position = (slot - near) * far + (jitter[cell] * far).astype(int)
    horizon = np.where(slot < near, slot, near + position // (slots - near).clip(1))

    rows = ForecastRows(series=series[cell], origin=target[cell] - horizon, horizon=horizon)
    is_known = features.has_outcome(rows, features.history.periods)
    rows = rows[is_known]
    share = _MIN_MEMBER_ROWS / max((rows.target < split).sum(), 1)
    return TrainingRows(
        rows=rows,
        turn=(turn[cell] + number / MEMBERS)[is_known] % 1,
        member_share=float(np.clip(share, 1 / MEMBERS, 1)),
    )


def random_plan_horizon(features: Features, rows: ForecastRows, seed: int) -> PlanHorizon:
    """Draw a plan horizon for each row, which shows or hides the price or promotion that it had.

    The trees learn both to use a plan and to do without, since plans come and go between retrains.
    A row is shown its plan about as often as tonight's series have a plan for its horizon.
    """
    uniform = _uniform_by_cell(features, seed, stream=1)[rows.series, rows.origin]

    def draw(tonights_horizon: np.ndarray) -> np.ndarray:
        planned_share = (tonights_horizon[:, None] > np.arange(features.horizons)).mean(axis=0)
        shown_share = planned_share.clip(_MIN_SHOWN_SHARE, _MAX_SHOWN_SHARE)
        # The share falls with the horizon: count the horizons at which it exceeds the draw.
        return np.searchsorted(-shown_share, -uniform)

    tonight = features.plan_horizon
    return PlanHorizon(price=draw(tonight.price), promo=draw(tonight.promo))


def _uniform_by_cell(features: Features, seed: int, stream: int) -> np.ndarray:
    """Return series x periods of uniform draws. Later periods leave the earlier ones' alone."""
    history = features.history
    return np.random.default_rng([seed, stream]).random((history.periods, history.series)).T
