"""Tonight's export is compared with the one that the last run saw."""

import pytest

from backstock.pipelines.core.errors import InputError
from backstock.pipelines.validate.continuity import check_continuity, footprint
from backstock.pipelines.workspace import store
from backstock.pipelines.workspace.pointer import ChampionPointer, write_pointer
from shops import steady, week, weekly


@pytest.fixture
def tonight(shop):
    """Return a function that checks an export against the last run, of 20 series x 30 weeks."""
    run = shop.folder / "workspace" / "runs" / "last"
    store.save(footprint(shop.read(weekly(steady(20)))), run / "footprint")
    write_pointer(shop.write(), ChampionPointer("older", "last", week(30)))

    def tonight(series, as_of=None, accept=False):
        history = shop.read(weekly(series), as_of=as_of)
        return check_continuity(shop.write(), history, hidden=as_of is not None, accept=accept)

    return tonight


@pytest.mark.parametrize(
    "lost",
    [
        steady(9),
        {sku: units[:27] for sku, units in steady(20).items()},
        {sku: [None] * 18 + units[18:] for sku, units in steady(20).items()},
    ],
    ids=["series", "the end", "the start"],
)
def test_losing_much_of_the_last_export_stops_the_run_until_accepted(tonight, lost):
    with pytest.raises(InputError, match="--accept-data-loss"):
        tonight(lost)
    assert "The last run saw" in tonight(lost, accept=True)[0]


def test_a_rolling_window_and_an_earlier_as_of_are_no_loss(tonight):
    assert tonight({sku: [None, *units[1:], 9] for sku, units in steady(20).items()}) == []
    assert tonight(steady(20), as_of=week(5)) == []
    assert "in twice" in tonight(steady(20, mean=20))[0]
