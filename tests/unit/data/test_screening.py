"""An export that reads well and is still wrong is warned of, or refused."""

from backstock import flows
from backstock.pipelines.demand.censoring.correction import correct_demand, demand_table
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.validate.history import validate_history
from shops import steady, warned, weekly


def changed_units(changed, skus=12):
    """Return sales in which the first `changed` products switch to packs of six in week 25."""
    series = steady(skus, mean=60)
    prices = {f"P{n}": [2.0] * 30 for n in range(skus)}
    for sku in list(series)[:changed]:
        series[sku][25:] = [units // 6 for units in series[sku][25:]]
        prices[sku][25:] = [12.0] * 5
    return weekly(series, price=prices)


def test_a_sound_export_raises_no_warning(shop):
    history = shop.read(weekly(steady(20, 60)))
    validate_history(history)
    assert [finding.flag for finding in history.provenance.findings] == ["unknown_stock"]
    assert len(history.provenance.warnings) == 2
    assert warned(history.provenance, "long before today")


def test_a_wild_outlier_is_pointed_at_kept_on_record_and_not_learnt_from(shop):
    series = steady()
    series["P1"][20] = 99999
    history = shop.read(weekly(series))
    assert warned(history.provenance, 'sales.csv, row 52, column "units": "P1" sold 99,999')
    demand = correct_demand(history.sales, fit_correction(history.sales), SmoothedDemand)
    assert not demand.informative[1, 20]
    assert demand.expected[1, 20] < 15
    marked = demand_table(history.sales, demand).query("method == 'outlier'")
    assert marked.units.tolist() == [99999]


def test_a_sudden_lasting_change_of_level_is_warned_of(shop):
    series = steady()
    series["P2"][24:] = [12 * units for units in series["P2"][24:]]
    warnings = shop.read(weekly(series)).provenance.warnings
    (warning,) = (text for text in warnings if "changed level" in text)
    assert 'row 86, column "units": "P2" sells' in warning
    assert "unit" in warning


def test_a_few_series_that_changed_unit_are_set_aside_and_many_stop_the_run(shop):
    summary = flows.check(shop.write(changed_units(2)).file)
    assert [series["sku"] for series in summary.set_aside] == ["P0", "P1"]
    assert warned(summary, "2 series, set aside")
    assert summary.flagged["set_aside"] == [{"sku": sku, "location": ""} for sku in ("P0", "P1")]
    assert "8 of 12 series cannot be trusted" in shop.refusal(changed_units(8))


def test_an_export_cut_off_in_its_last_period_is_noticed(shop):
    series = {sku: units if sku < "P14" else units[:-1] for sku, units in steady(20).items()}
    assert warned(shop.read(weekly(series)).provenance, "may be truncated")
