"""Scores that are kept in shards say what the same scores say in memory."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from backstock.pipelines.evaluate.comparison import compare, cumulative_gains, split_gain
from backstock.pipelines.evaluate.scores import IDLE, ORACLE, Score, map_series, totals
from backstock.pipelines.evaluate.stored_scores import ScoreWriter, StoredScores

SERIES = 30


def random_score(seed):
    generator = np.random.default_rng(seed)
    by_period = generator.normal(seed, 1, (SERIES, 13)) + generator.normal(size=(SERIES, 1))
    by_period += generator.normal(size=13)
    sales, lost, stock = generator.random((3, SERIES))
    return Score(by_period.sum(1), sales, lost, stock, by_period)


def test_totals_and_comparisons_do_not_depend_on_the_shards(tmp_path):
    priced = replace(
        random_score(3), at_retailers_prices=random_score(1), elasticity_stressed=random_score(2)
    )
    whole = {IDLE: random_score(0), "plain": random_score(4), "priced": priced}
    whole[ORACLE] = random_score(9)
    writer = ScoreWriter(StoredScores(tmp_path))
    for rows in (np.arange(1, SERIES, 2), np.array([0]), np.arange(2, SERIES, 2)):
        part = {
            name: map_series(lambda all_, rows=rows: all_[rows], score)
            for name, score in whole.items()
        }
        writer.add(rows, part)
    stored = writer.finish()

    def figures(scores):
        return [
            *astuple(totals(scores)["priced"])[:4],
            *astuple(compare(scores["priced"], scores["plain"], first=4)),
            *np.ravel(astuple(split_gain(scores["priced"], scores["plain"]))),
            *cumulative_gains(scores, "plain")["priced"],
            *scores["plain"].reward,
        ]

    assert list(stored) == list(whole) and stored["plain"].at_retailers_prices is None
    assert figures(stored) == pytest.approx(figures(whole))


def test_an_incumbent_in_other_shards_is_compared_series_by_series(tmp_path):
    def stored(score, shards, name):
        writer = ScoreWriter(StoredScores(tmp_path / name))
        for rows in shards:
            writer.add(rows, {name: map_series(lambda all_, rows=rows: all_[rows], score)})
        return writer.finish()[name]

    ours, theirs = random_score(1), random_score(2)
    series = np.arange(SERIES)
    challenger = stored(ours, np.split(series, 2), "challenger")
    expected = pytest.approx(astuple(compare(ours, theirs)))
    for name, shards in {
        "mixed": [series[::2], series[1::2]],
        "uneven": np.split(series, [4]),
    }.items():
        assert astuple(compare(challenger, stored(theirs, shards, name))) == expected
