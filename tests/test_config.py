import pytest

from backstock.pipelines.config import load_config
from backstock.pipelines.errors import InputError
from backstock.pipelines.ingest.costs import check_costs
from backstock.pipelines.policies.candidates import check_candidates
from shops import COSTS, steady, weekly

START = 'period = "week"\n[[history]]\npath = "sales.csv"\n'


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('[[history]]\npath = "a.csv"', 'the key "period" is missing. Add period = "week"'),
        ('period = "week"', "Add [[history]]"),
        ('period = "week"\n[[history]]', "in [history] number 1, give either path"),
        ('period = "week"\n[history]\npath = "a"', "two pairs of brackets"),
        (START + "[defaults]\nlead_tme = 2", 'Did you mean "lead_time"?'),
        (START + "[default]\nlead_time = 2", 'Did you mean "defaults"?'),
        (START + "lead_time = 2", "It belongs under [defaults]"),
        (START + "seed = 2", "It belongs at the top"),
        (START + "[defaults]\nlead_time = -1", "lead_time = -1 in [defaults]"),
        (START + "[defaults]\nlead_time = 1.5", "lead_time = 1.5 in [defaults]"),
        (START + "[defaults]\nholding_cost = nan", "holding_cost = nan"),
        (START.replace("week", "weekly"), "'day', 'week' or 'month'"),
        (START + '[schedule]\ncron = "2 am"', 'write "0 2 * * *"'),
        (START + '[schedule]\ncron = "0 2 30 2 *"', "never fires"),
        (START + '[schedule]\ntimezone = "Europe/Berln"', 'Did you mean "Europe/Berlin"?'),
        (START + '[compute]\nscheduler = "8786"', "tcp://127.0.0.1:8786"),
        (START + '[compute]\nscheduler = "tcp://a:1"\nworkers = 2', "not both"),
        ('name = "a/b"\n' + START, "name may hold"),
        (START + "wide = units\n", "line 4"),
    ],
)
def test_a_wrong_config_says_what_to_change(shop, content, words):
    shop.file.write_text(content)
    with pytest.raises(InputError) as caught:
        load_config(shop.file)
    assert words in str(caught.value)
    assert "backstock.toml" in str(caught.value)


def test_whole_numbers_serve_as_amounts(shop):
    assert shop.write(rest="[defaults]\nstockout_cost = 1").defaults.stockout_cost == 1.0


def test_an_unknown_candidate_gets_the_nearest_name(shop):
    with pytest.raises(InputError, match='Did you mean "newsvendor"'):
        check_candidates(shop.write(rest='[policies]\ncandidates = ["newsvender"]'))


@pytest.mark.parametrize("key", ["holding_cost", "stockout_cost", "lead_time"])
def test_a_retrain_needs_costs_that_reading_does_not(shop, key):
    rest = COSTS.replace(key, f"# {key}")
    history = shop.read(weekly(steady()), rest=rest)
    with pytest.raises(InputError, match=rf"Add {key} = \.\.\. under \[defaults\]"):
        check_costs(shop.write(rest=rest), history)


def test_a_price_without_a_unit_cost_is_warned_of(shop):
    rest = COSTS + "price = 3.0"
    history = shop.read(weekly(steady()), rest=rest)
    assert "no unit_cost" in check_costs(shop.write(rest=rest), history).warnings[-1]
