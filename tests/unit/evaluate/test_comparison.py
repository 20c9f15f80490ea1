"""Confidence intervals of gains, and the choice of a winner."""

import numpy as np
import pytest

from backstock.pipelines.evaluate.comparison import compare, compare_out_of_sample, winner
from backstock.pipelines.evaluate.scores import Score

SERIES = 50
PERIODS = 24


def score(reward):
    """Return the score of a reward by series and period, or of one number for all of them."""
    by_period = np.full((SERIES, PERIODS), reward)
    zeros = np.zeros(SERIES)
    return Score(
        reward=by_period.sum(1), sales=zeros, lost=zeros, average_stock=zeros, by_period=by_period
    )


@pytest.fixture
def noise():
    """Series x periods, with a mean of exactly zero."""
    values = np.random.default_rng(0).normal(size=(SERIES, PERIODS))
    return values - values.mean()


def test_the_interval_holds_its_level_when_noise_is_shared_in_time_and_by_series():
    generator = np.random.default_rng(0)
    covered = []
    for _ in range(400):
        by_series = generator.normal(size=(SERIES, 1))
        by_period = generator.normal(size=(1, PERIODS))
        by_cell = generator.normal(size=(SERIES, PERIODS))
        gain = compare(score(by_series + by_period + by_cell), score(0.0))
        covered.append(gain.low <= 0 <= gain.high)
    assert 0.88 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize(
    ("lead", "champion"), [(0.005, "tuned_quantile"), (0.5, "direct_backprop")]
)
def test_a_lead_must_be_clear_to_win(noise, lead, champion):
    scores = {
        "cover": score(-1.0),
        "direct_backprop": score(noise + lead),
        "tuned_quantile": score(0.0),
    }
    rules = set(scores) - {"direct_backprop"}
    assert winner(scores, list(scores), rules) == champion
    assert winner(scores, list(scores), rules, incumbent="direct_backprop") == "direct_backprop"
    assert winner(scores, list(scores), rules, incumbent="cover") == champion


@pytest.mark.parametrize(("lead", "champion"), [(0.005, "tuned_quantile"), (0.5, "ss")])
def test_the_default_rule_wins_unless_another_is_clearly_better(noise, lead, champion):
    scores = {"ss": score(noise + lead), "tuned_quantile": score(0.0)}
    assert winner(scores, list(scores), rules=list(scores)) == champion


def test_the_best_of_many_rules_needs_more_evidence_than_one_alone(noise):
    margin = compare(score(noise), score(0.0)).high / noise.size
    scores = {"ss": score(noise + 1.2 * margin), "tuned_quantile": score(0.0)}
    assert winner(scores, list(scores), rules=list(scores)) == "ss"
    scores |= {name: score(-1.0) for name in ("cover", "myopic", "newsvendor", "phn")}
    assert winner(scores, list(scores), rules=list(scores)) == "tuned_quantile"


def test_periods_that_the_incumbent_trained_on_are_no_evidence():
    incumbent = score(np.where(np.arange(PERIODS) < 8, 100.0, -1.0))
    challenger = score(0.0)
    assert compare_out_of_sample(challenger, incumbent, 8, needed=6).gain == SERIES * (PERIODS - 8)
    assert compare_out_of_sample(challenger, incumbent, PERIODS - 5, needed=6) is None
