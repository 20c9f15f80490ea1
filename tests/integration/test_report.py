"""report.html, in a browser."""

import openpyxl
import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.report import products
from services import browser_page
from shops import COSTS, HOSTILE, Shop, steady, weekly

SKUS = 300


@pytest.fixture(scope="module")
def run(tmp_path_factory, compute):
    names = [*HOSTILE, *(f"P{number}" for number in range(len(HOSTILE), SKUS))]
    sales = dict(zip(names, steady(SKUS, 14).values(), strict=True))
    on_hand = {name: [0 if week == 9 else 7 for week in range(14)] for name in names}
    catalog = pd.DataFrame(
        {"sku": names, "supplier": HOSTILE + [""] * (SKUS - len(HOSTILE)), "unit_cost": 2}
    )
    sales[HOSTILE[1]][5] = 99_999
    sales["P40"][12] = 300
    rest = f'{COSTS}price = 5\n{compute}[policies]\ncandidates = ["myopic"]'
    shop = Shop(tmp_path_factory.mktemp("shop"))
    shop.write(weekly(sales, on_hand=on_hand), rest=rest, products=catalog.to_csv(index=False))
    return flows.retrain(shop.file)


@pytest.fixture(scope="module")
def page(run):
    latest = run.run_dir.parents[1] / "report.html"
    with browser_page((run.run_dir / "report.html").as_uri(), latest.as_uri()) as page:
        page.goto((run.run_dir / "report.html").as_uri())
        page.wait_for_function("document.querySelectorAll('.js-plotly-plot').length == 4")
        yield page


def show(page, sku):
    """Search for a product, click its row, and wait for its details."""
    page.fill("#search", sku)
    cell = page.locator("td:first-child").get_by_text(sku, exact=True)
    page.locator("#lines tbody tr", has=cell).click()
    page.wait_for_function("sku => document.getElementById('name').textContent == sku", arg=sku)


def test_the_headlines_are_the_runs_figures(run, page):
    cards = page.inner_text(".cards").replace("−", "-")
    gain = run.comparisons["cover"]
    for figure in (f"{run.spend:,.0f}", f"{run.units_ordered:,} units", f"{gain.gain:+,.0f}"):
        assert figure in cards
    assert f"90% interval {gain.low:+,.0f} to {gain.high:+,.0f}" in cards
    demand = pd.read_parquet(run.run_dir / "demand.parquet")
    assert f"{(demand.demand - demand.units).sum():,.0f} units" in cards
    assert page.locator(".warnings li").count() == len(run.warnings) > 0


@pytest.mark.parametrize("sku", ["P17", "P299"])
def test_a_products_chart_holds_its_own_numbers(run, page, sku):
    show(page, sku)
    order = pd.read_csv(run.run_dir / "orders.csv").set_index("sku").loc[sku]
    demand = pd.read_parquet(run.run_dir / "demand.parquet").set_index("sku").loc[sku]
    forecast = pd.read_parquet(run.run_dir / "forecast.parquet").set_index("sku").loc[sku]
    traces = page.evaluate(
        "Object.fromEntries(document.getElementById('series').data.map(t => [t.name, t.y]))"
    )
    assert page.inner_text("#reason") == order.reason
    assert traces["Sales"] == demand.units.tolist()
    assert traces["This order"] == [order.order_quantity]
    assert traces["Corrected demand"][9] == pytest.approx(demand.demand.iloc[9], abs=0.06)
    assert traces["Forecast"][14:] == pytest.approx(forecast["mean"].tolist(), abs=0.06)
    assert traces["Stock"][8:11] == [7, 0, 7]


def test_search_sorting_and_paging(page):
    page.fill("#search", "no such thing")
    assert page.inner_text("#count") == "No product matches"
    assert page.is_hidden("#detail")
    page.fill("#search", "p29")
    page.get_by_role("button", name="SKU").click()
    assert page.locator("#lines td:first-child").all_inner_texts()[:2] == ["P29", "P290"]
    page.click("#next")
    assert page.inner_text("#count") == "11–11 of 11"
    assert page.is_disabled("#next")


def test_flagged_lines_come_first_and_can_be_found(page):
    page.reload()
    page.wait_for_function("document.querySelectorAll('.js-plotly-plot').length == 4")
    assert "1 line is flagged" in page.inner_text(".cards")
    assert page.inner_text("#name") == "P40"
    assert page.inner_text("#flags") == "A freak sale lately"
    page.check("#flagged")
    assert page.inner_text("#count") == "1–1 of 1"
    page.uncheck("#flagged")
    page.fill("#search", "outlier")
    assert page.locator("#lines td:first-child").all_inner_texts() == ["P40"]


def test_hostile_names_stay_text(run, page):
    for name in HOSTILE:
        show(page, name)
    assert HOSTILE[1] in page.inner_text(".warnings")
    assert set(HOSTILE) <= set(page.locator(".pair td.text").all_inner_texts())
    assert page.locator("main img, main a, main script, td b, li b, h3 b").count() == 0
    workbook = openpyxl.load_workbook(run.run_dir / "orders.xlsx")
    cells = [cell for sheet in workbook for cell in sheet["B"]]
    assert set(HOSTILE) <= {cell.value for cell in cells if cell.data_type == "s"}


def test_a_large_catalog_lists_some_lines_under_the_totals_of_all(run, page, monkeypatch):
    monkeypatch.setattr(products, "MAX_LINES", 40)
    again = flows.retrain(run.run_dir.parents[2] / "backstock.toml")
    cards = page.inner_text(".cards")
    show(page, "P40")
    chart = "document.getElementById('series').data.map(trace => trace.y)"
    traces = page.evaluate(chart)
    try:
        page.goto((again.run_dir.parents[1] / "report.html").as_uri())
        page.wait_for_function("document.querySelectorAll('.js-plotly-plot').length == 4")
        assert f"holds 40 of the {SKUS} lines" in page.inner_text("#part")
        assert page.inner_text("#count").endswith("of 40 in this report")
        assert page.inner_text(".cards") == cards
        show(page, "P40")
        assert page.evaluate(chart) == traces
    finally:
        page.goto((run.run_dir / "report.html").as_uri())
