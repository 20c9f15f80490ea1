"""Exports that read well and are still wrong."""

import pytest

from backstock import flows
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.costs import check_costs
from backstock.pipelines.demand.censoring.correction import correct_demand, demand_table
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.validate.continuity import check_continuity, footprint
from backstock.pipelines.validate.history import validate_history
from backstock.pipelines.workspace import store
from backstock.pipelines.workspace.pointer import ChampionPointer, write_pointer
from shops import COSTS, steady, warned, week, weekly


def test_a_sound_export_raises_no_doubt(shop):
    history = shop.read(weekly(steady(20, 60)))
    validate_history(history)
    assert [each.flag for each in history.provenance.findings] == ["unknown_stock"]
    assert len(history.provenance.warnings) == 2 and warned(history.provenance, "long before today")


def test_a_wild_outlier_is_pointed_at_kept_on_record_and_not_learnt_from(shop):
    series = steady()
    series["P1"][20] = 99999
    history = shop.read(weekly(series))
    assert warned(history.provenance, 'sales.csv, row 52, column "units": "P1" sold 99,999')
    demand = correct_demand(history.sales, fit_correction(history.sales), SmoothedDemand)
    assert not demand.informative[1, 20] and demand.expected[1, 20] < 15
    assert demand_table(history.sales, demand).query("method == 'outlier'").units.tolist() == [
        99999
    ]


def test_a_sudden_lasting_change_of_level_is_warned_of(shop):
    series = steady()
    series["P2"][24:] = [12 * units for units in series["P2"][24:]]
    (warning,) = (x for x in shop.read(weekly(series)).provenance.warnings if "changed level" in x)
    assert 'row 86, column "units": "P2" sells' in warning and "unit" in warning


def changed_units(changed, skus=12):
    series = steady(skus, mean=60)
    prices = {f"P{n}": [2.0] * 30 for n in range(skus)}
    for sku in list(series)[:changed]:
        series[sku][25:] = [units // 6 for units in series[sku][25:]]
        prices[sku][25:] = [12.0] * 5
    return weekly(series, price=prices)


def test_a_few_series_that_changed_unit_are_set_aside_and_many_stop_the_run(shop):
    summary = flows.check(shop.write(changed_units(2)).file)
    assert [each["sku"] for each in summary.set_aside] == ["P0", "P1"]
    assert warned(summary, "2 series, set aside")
    assert summary.flagged["set_aside"] == [{"sku": sku, "location": ""} for sku in ("P0", "P1")]
    assert "8 of 12 series cannot be trusted" in shop.refusal(changed_units(8))


def test_a_few_series_without_a_lead_time_do_not_stop_the_catalog(shop):
    products = "sku,lead_time\n" + "".join(f"P{n},3\n" for n in range(1, 9))
    tables = {"rest": COSTS.replace("lead_time", "# "), "products": products}
    history = check_costs(shop.write(**tables), shop.read(weekly(steady(9)), **tables))
    assert history.catalog.products.set_aside.tolist() == ["it has no lead_time"] + [""] * 8


def test_an_export_cut_off_in_its_last_period_is_noticed(shop):
    series = {sku: units if sku < "P14" else units[:-1] for sku, units in steady(20).items()}
    assert warned(shop.read(weekly(series)).provenance, "may be truncated")


@pytest.fixture
def tonight(shop):
    """Compares an export with one of 20 series and 30 weeks that the last run saw."""
    run = shop.folder / "workspace" / "runs" / "last"
    store.save(footprint(shop.read(weekly(steady(20))).observations), run / "footprint")
    write_pointer(shop.write(), ChampionPointer("older", "last", week(30)))

    def tonight(series, as_of=None, accept=False):
        history = shop.read(weekly(series), as_of=as_of)
        return check_continuity(
            shop.write(),
            history.observations,
            history.provenance,
            hidden=as_of is not None,
            accept=accept,
        )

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
