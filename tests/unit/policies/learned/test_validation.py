"""The choice between a rule and the checkpoints of a network."""

from backstock.pipelines.policies.learned.validation import Validation
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from scenarios import random_scenario


def test_the_better_candidate_wins_wherever_it_stands():
    case = LostSalesMarket("poisson", mean=5, holding_cost=1, stockout_cost=9, lead_time=2)
    validation = Validation(case.scenario(64, 40))
    rule = TunedQuantile()
    overstocking = TunedQuantile(shift=6.0)
    assert validation.best(rule, [rule, overstocking], seed=0) is rule
    assert validation.best(rule, [overstocking, rule], seed=0) is rule


def test_candidates_meet_the_same_paths_and_the_first_wins_a_tie():
    validation = Validation(random_scenario(3, series=30, periods=16))
    twins = [TunedQuantile() for _ in range(8)]
    assert validation.best(twins[0], twins, seed=0) is twins[0]


def test_a_seed_repeats_the_choice_among_close_candidates():
    validation = Validation(random_scenario(3, series=30, periods=16))
    rules = [TunedQuantile(shift=step / 50) for step in range(8)]
    assert validation.best(rules[0], rules, seed=1) is validation.best(rules[0], rules, seed=1)
