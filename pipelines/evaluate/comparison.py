"""Which candidate wins, and how sure that is."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ..core.comparison import Comparison
from .scores import IDLE, ORACLE, Score

CONFIDENCE = 0.9
_BLOCKS = 6
_SOUNDEST = ("priced_quantile", "tuned_quantile")


@dataclass(frozen=True)
class SplitGain:
    """The champion's gain over the simple rule, where it sets prices: `ordering` plus `pricing`."""

    ordering: Comparison
    """Replayed, at the retailer's prices."""
    pricing: Comparison
    """Modelled. Its interval covers luck in demand, and takes the price response as true."""
    pricing_one_error_worse: Comparison

    @property
    def lines(self) -> tuple[str, str, str]:
        worse = self.pricing_one_error_worse
        return (
            f"from ordering, replayed at your prices: {self.ordering}",
            f"from pricing, modelled: {self.pricing}",
            f"from pricing, were elasticities one standard error worse: {worse}",
        )


def split_gain(champion: Score, simple_rule: Score) -> SplitGain | None:
    if (replayed := champion.replayed) is None or champion.doubted is None:
        return None
    return SplitGain(
        compare(replayed, simple_rule),
        compare(champion, replayed),
        compare(champion.doubted, replayed),
    )


def compare(one: Score, other: Score, *, best_of: int = 1) -> Comparison:
    """Paired: both met the same demand. Luck runs along a series and across a stretch of time,
    so the variance is clustered by both, and never less than by either alone.

    Where `one` was picked as the `best_of` several, the interval is widened by Bonferroni's rule.
    """
    gains = one.by_period - other.by_period
    blocks = np.array_split(gains, min(_BLOCKS, gains.shape[1]), axis=1)
    cells = np.column_stack([block.sum(1) for block in blocks])

    def variance(parts: np.ndarray) -> float:
        return float(parts.size * parts.var(ddof=1)) if parts.size > 1 else 0.0

    by_series = variance(cells.sum(1))
    by_time = variance(cells.sum(0))
    error = np.sqrt(max(by_series, by_time, by_series + by_time - variance(cells)))
    tail = (1 - CONFIDENCE) / 2 / best_of
    margin = float(error * stats.t.isf(tail, max(len(blocks) - 1, 1)))
    gain = float(gains.sum())
    return Comparison(gain, gain - margin, gain + margin)


def weigh(challenger: Score, incumbent: Score, trained_on: int, needed: int) -> Comparison | None:
    """Leaves out the first `trained_on` periods; None if fewer than `needed` are left."""
    if challenger.by_period.shape[1] - trained_on < needed:
        return None
    both = (challenger, incumbent)
    return compare(*(replace(each, by_period=each.by_period[:, trained_on:]) for each in both))


def winner(
    scores: dict[str, Score],
    candidates: Sequence[str],
    rules: Collection[str],
    incumbent: str | None = None,
) -> str:
    """The best reward wins, unless the evidence cannot tell it from the best rule's, or from that
    of the policy that is `incumbent` as champion.

    Rules are often level, and one row more or less would then change the winner and all orders. So
    the best rule is the soundest one, unless another is clearly better.
    """

    def clearly(name: str, over: str, best_of: int = 1) -> str:
        return name if compare(scores[name], scores[over], best_of=best_of).low > 0 else over

    ranked = sorted(candidates, key=lambda name: -scores[name].reward.sum())
    rule = next((name for name in ranked if name in rules), ranked[0])
    soundest = next((name for name in _SOUNDEST if name in ranked), rule)
    rivals = max(len(ranked) - 1, 1)
    best = clearly(rule, soundest, rivals)
    if ranked[0] not in rules:
        best = clearly(ranked[0], best, rivals)
    return clearly(best, incumbent) if incumbent in ranked else best


def against_the_rest(scores: dict[str, Score], champion: str) -> dict[str, Comparison]:
    rivals = (name for name in scores if name not in (champion, ORACLE, IDLE))
    return {name: compare(scores[champion], scores[name]) for name in rivals}
