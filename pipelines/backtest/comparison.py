"""Which candidate wins, and how sure that is."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..policies.registry import POLICIES
from .scores import PolicyTotals, totals
from .shards import IDLE, ORACLE, Score

CONFIDENCE = 0.9
_BLOCKS = 6


@dataclass(frozen=True)
class Comparison:
    """The champion's reward less another candidate's, with its confidence interval."""

    gain: float
    low: float
    high: float


@dataclass(frozen=True)
class Verdict:
    champion: str
    policies: dict[str, PolicyTotals]
    comparisons: dict[str, Comparison]


def compare(one: Score, other: Score) -> Comparison:
    """Paired: both met the same demand. Luck runs along a series and across a stretch of time,
    so the variance is clustered by both, and never less than by either alone."""
    gains = one.by_period - other.by_period
    blocks = np.array_split(gains, min(_BLOCKS, gains.shape[1]), axis=1)
    cells = np.column_stack([block.sum(1) for block in blocks])

    def variance(parts: np.ndarray) -> float:
        return float(parts.size * parts.var(ddof=1)) if parts.size > 1 else 0.0

    by_series, by_time = variance(cells.sum(1)), variance(cells.sum(0))
    error = np.sqrt(max(by_series, by_time, by_series + by_time - variance(cells)))
    margin = float(error * stats.t.ppf((1 + CONFIDENCE) / 2, max(len(blocks) - 1, 1)))
    gain = float(gains.sum())
    return Comparison(gain, gain - margin, gain + margin)


def judge(scores: dict[str, Score]) -> Verdict:
    """The best reward wins, unless the evidence cannot tell it from the best rule's."""
    rivals = {name: score for name, score in scores.items() if name not in (ORACLE, IDLE)}
    ranked = sorted(rivals, key=lambda name: -rivals[name].reward.sum())
    rule = next((name for name in ranked if POLICIES[name].is_rule), ranked[0])
    champion = ranked[0] if compare(rivals[ranked[0]], rivals[rule]).low > 0 else rule
    best = rivals.pop(champion)
    return Verdict(champion, totals(scores), {name: compare(best, rivals[name]) for name in rivals})
