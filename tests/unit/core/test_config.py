import pytest

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.costs import check_costs
from backstock.pipelines.policies.candidates import check_candidates
from shops import COSTS, steady, weekly

START = 'period = "week"\n[[history]]\npath = "sales.csv"\n'


def refusal(shop, content):
    """Return the message with which a config of this content is refused."""
    shop.file.write_text(content)
    with pytest.raises(InputError) as caught:
        load_config(shop.file)
    return str(caught.value)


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
        ("pricing = true\n" + START, "a valid dictionary or instance of Pricing."),
        (START + '[segments]\nsheet = "a"', "in [segments], give either path"),
        (START + "wide = units\n", "line 4"),
    ],
)
def test_a_wrong_config_says_what_to_change(shop, content, words):
    message = refusal(shop, content)
    assert words in message
    assert "backstock.toml" in message


def test_whole_numbers_serve_as_amounts(shop):
    assert shop.write(rest="[defaults]\nstockout_cost = 1").defaults.stockout_cost == 1.0


def test_segments_need_no_source_of_their_own(shop):
    assert shop.write(rest="[segments]\ntop = 5").segments.path is None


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
    assert "no unit_cost" in check_costs(shop.write(rest=rest), history).provenance.warnings[-1]


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("[defaults]\nholding_rate = 25", "0.25 for 25%. If holding does cost over 4 times"),
        ("[defaults]\nholding_rate = 5", "as holding_cost"),
        ('[defaults]\nholding_rate = "25%"', "0.25 for 25%"),
        ("[defaults]\nmargin = 30", "0.1 for 10%"),
        ("[defaults]\nmin_margin = 20", "0.1 for 10%"),
        ("[pricing]\nmax_change = 10", "0.1 for 10%"),
        ("[pricing]\nmax_change = 2", "0.1 for 10%"),
        ("[backtest]\nsalvage = 50", "0.1 for 10%"),
    ],
)
def test_a_percentage_is_not_taken_for_a_share(shop, rest, words):
    assert words in refusal(shop, START + rest)


def test_fresh_goods_may_cost_more_than_their_value_to_hold(shop):
    assert shop.write(rest="[defaults]\nholding_rate = 2.5").defaults.holding_rate == 2.5


@pytest.mark.parametrize(
    ("key", "suggestion"),
    [
        ("min_ordr", "min_order"),
        ("minimum_order_qty", "min_order"),
        ("PackSize", "pack_size"),
        ("holdnig_cost", "holding_cost"),
        ("lead_time_days", 'lead_time"? It counts periods'),
        *((key, None) for key in ("min_order_value", "price_zone", "min_stock", "max_margin")),
        *((key, None) for key in ("waste_cost", "truck_volume", "order_days", "regular_price")),
    ],
)
def test_only_a_key_of_the_same_meaning_is_offered(shop, key, suggestion):
    message = refusal(shop, f"{START}[defaults]\n{key} = 2")
    assert (f'Did you mean "{suggestion}' if suggestion else "There are: price, ") in message


ODD_TEXTS = {
    "arrays": ("a = " + "[" * 5000 + "]" * 5000, "nested too deeply"),
    "inline tables": ("a = " + "{a = " * 5000 + "1" + "}" * 5000, "nested too deeply"),
    "dotted keys": ("seed" + ".a" * 900 + " = 1", "nested too deeply"),
    "digits": ("seed = " + "9" * 5000, "thousands of digits"),
    "hexadecimal": ("seed = 0x" + "f" * 5000, "seed is too large"),
    "pack": ("defaults.pack_size = 1" + "0" * 400, "defaults.pack_size is too large"),
    "nul": ('workspace = "a\\u0000"', "workspace holds the character"),
    "workspace's home": ('workspace = "~nobody-here/w"', 'workspace "~nobody-here/w" begins'),
    "source's home": ('stock.path = "~nobody-here/a.csv"', "unknown user"),
}


@pytest.mark.parametrize(("text", "words"), ODD_TEXTS.values(), ids=ODD_TEXTS)
def test_odd_text_gives_a_message(shop, text, words):
    assert words in refusal(shop, f"{text}\n{START}")
