"""Paired comparisons of policies' scores, and the choice of a winner among the candidates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.comparison import Comparison
from ..core.intervals import total_gain
from .scores import IDLE, ORACLE, AnyScore, ShardedScore

_DEFAULT_RULES = ("priced_quantile", "tuned_quantile")
"""The soundest rules, best first. The first that is a candidate wins, unless clearly beaten."""


def compare(score: AnyScore, baseline: AnyScore, *, best_of: int = 1, first: int = 0) -> Comparison:
    """Return the gain of `score` over `baseline`, which met the same demand, from period `first`.

    `best_of` is as in `total_gain`.
    """
    if isinstance(score, ShardedScore) and isinstance(baseline, ShardedScore):
        baseline = baseline.cut_like(score)
    pairs = zip(score.parts(), baseline.parts(), strict=True)
    gains = (ours.by_period[:, first:] - theirs.by_period[:, first:] for ours, theirs in pairs)
    return total_gain(gains, best_of)


def against_the_rest(scores: Mapping[str, AnyScore], champion: str) -> dict[str, Comparison]:
    """Return the champion's gain over each of the other candidates."""
    others = [name for name in scores if name not in (champion, ORACLE, IDLE)]
    return {name: compare(scores[champion], scores[name]) for name in others}


def compare_out_of_sample(
    challenger: AnyScore, incumbent: AnyScore, trained_on: int, needed: int
) -> Comparison | None:
    """Return the challenger's gain after the first periods, which the incumbent was `trained_on`.

    The result is None if fewer periods than `needed` are left.
    """
    if challenger.total.by_period.shape[1] - trained_on < needed:
        return None
    return compare(challenger, incumbent, first=trained_on)


def cumulative_gains(scores: Mapping[str, AnyScore], baseline: str) -> dict[str, np.ndarray]:
    """Return, per period, each policy's gain so far over the `baseline`, in all the series."""
    rewards = {name: score.total.by_period[0] for name, score in scores.items()}
    return {name: (reward - rewards[baseline]).cumsum() for name, reward in rewards.items()}


def winner(
    scores: Mapping[str, AnyScore],
    candidates: Sequence[str],
    rules: Collection[str],
    incumbent: str | None = None,
) -> str:
    """Return the candidate with the best reward, as far as the evidence is clear.

    The best of the `rules` must clearly beat the default rule, a learned policy must clearly beat
    the rule that is left, and the result must clearly beat the `incumbent`. Rules are often level,
    and one row of data more or less would otherwise change the winner, and with it all orders.
    """

    def challenge(challenger: str, holder: str, best_of: int = 1) -> str:
        gain = compare(scores[challenger], scores[holder], best_of=best_of)
        return challenger if gain.low > 0 else holder

    ranked = sorted(candidates, key=lambda name: -scores[name].total.reward.sum())
    best_rule = next((name for name in ranked if name in rules), ranked[0])
    default_rule = next((name for name in _DEFAULT_RULES if name in ranked), best_rule)
    comparisons = max(len(ranked) - 1, 1)
    best = challenge(best_rule, default_rule, comparisons)
    if ranked[0] not in rules:
        best = challenge(ranked[0], best, comparisons)
    return challenge(best, incumbent) if incumbent in ranked else best


@dataclass(frozen=True)
class SplitGain:
    """A pricing champion's gain over the simple rule, which is `ordering` plus `pricing`.

    Its field names are keys of `--json`.
    """

    ordering: Comparison
    """The gain at the retailer's prices, which needs no model of the price response."""
    pricing: Comparison
    """The modelled rest. Its interval covers noise in demand, and takes the response as true."""
    pricing_one_error_worse: Comparison
    """That rest, if every elasticity is one standard error worse."""

    @property
    def lines(self) -> list[str]:
        """The three gains in a buyer's words."""
        stressed = self.pricing_one_error_worse
        return [
            f"from ordering, replayed at your prices: {self.ordering}",
            f"from pricing, modelled: {self.pricing}",
            f"from pricing, were elasticities one standard error worse: {stressed}",
        ]


def split_gain(champion: AnyScore, simple_rule: AnyScore) -> SplitGain | None:
    """Return the parts of the champion's gain, or None if it sets no prices."""
    if champion.at_retailers_prices is None or champion.elasticity_stressed is None:
        return None
    return SplitGain(
        ordering=compare(champion.at_retailers_prices, simple_rule),
        pricing=compare(champion, champion.at_retailers_prices),
        pricing_one_error_worse=compare(champion.elasticity_stressed, champion.at_retailers_prices),
    )
