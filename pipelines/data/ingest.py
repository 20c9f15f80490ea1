"""A config's files to one History."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow

from ..core.calendar import Calendar
from ..core.config import Config
from ..core.config_schema import MAX_PERIODS_AHEAD
from ..core.errors import InputError
from ..core.flags import Finding, findings, with_examples
from .catalog import Catalog, series_name
from .channels import ONLINE, STORE, join_channels, join_origins
from .deliveries import doubt_deliveries
from .grid import Grid, find_series
from .history import History
from .inventory import Inventory
from .observations import Channel, Observations
from .products import describe_series, read_products
from .promotions import complete_calendar
from .provenance import Deliveries, Origins, Provenance
from .purchase_orders import NO_ORDERS, as_they_stand, in_periods, last_suppliers, read_orders
from .rates import mark_rated_costs
from .read.sources import SourceReader, source_name
from .records import Records, read_records
from .screening import screen
from .series import choose_series
from .span import choose_span
from .stock import due_as_orders, read_stock, stock_now
from .strays import without_strays

_STALE_WEEKS = 4


@dataclass(frozen=True)
class _Arrays:
    """The [[history]] sources, as series x periods."""

    fields: dict[str, np.ndarray]
    launch: np.ndarray
    origins: Origins
    findings: list[Finding]
    channels: tuple[Channel, ...] = ()


def read_history(config: Config, as_of: date | None = None) -> History:
    """What was known when the period that begins on `as_of` began; by default, all there is."""
    history = _read_unscreened(SourceReader(config), as_of)
    history = replace(history, catalog=mark_rated_costs(history.sales))
    pyarrow.default_memory_pool().release_unused()
    provenance = history.provenance.with_findings(doubt_deliveries(history))
    return screen(replace(history, provenance=provenance))


def _read_unscreened(reader: SourceReader, as_of: date | None) -> History:
    config = reader.config
    today = max(date.today(), datetime.now(ZoneInfo(config.schedule.timezone)).date())
    sources = [read_records(reader, source) for source in config.history]
    sources = without_strays(sources, config.period, as_of, today, reader.notes)
    sales = _sales(config, sources, None)
    past = as_of is not None and any((s.frame.date >= pd.Timestamp(as_of)).any() for s in sales)
    if past:
        sources = [s.where((s.frame.date < pd.Timestamp(as_of)).to_numpy()) for s in sources]
        sales = _sales(config, sources, as_of)
    calendar, recorded = choose_span(sales, config.period, as_of if past else None, reader.notes)
    periods = _periods(calendar, recorded, as_of, reader.notes)
    located = any("location" in records.table for records in sales)
    del sales

    stock = read_stock(reader, config.stock, located) if config.stock and not past else None
    orders = NO_ORDERS
    deliveries = Deliveries()
    if source := config.purchase_orders:
        orders, deliveries = read_orders(
            reader, source, located, calendar, periods, None if past else today
        )
    listing = read_products(reader)
    keys, new = choose_series(sources, stock, listing, reader.notes)

    arrays = _lay_out(reader, sources, keys, calendar, periods, recorded)
    fields = {name: x for name, x in arrays.fields.items() if not np.isnan(x).all()}
    if "promo" in fields:
        skus = pd.factorize(keys.sku)[0]
        fields["promo"] = complete_calendar(fields["promo"], skus, periods, calendar)
    products, unlisted = describe_series(reader, keys, listing)
    products = products.assign(new=new, supplier=last_suppliers(orders, products))
    on_hand, counted, doubts = stock_now(keys, stock, fields.get("on_hand"), recorded)

    if stock is not None and config.stock:
        due = due_as_orders(stock, calendar, periods, source_name(config.stock))
        orders = _with_due_columns(config, orders, due)
    _note_strangers(keys, orders, reader.notes)
    orders = in_periods(orders, products, calendar, periods)
    observations = Observations(
        calendar=calendar,
        launch=arrays.launch,
        channels=arrays.channels,
        **{"units": arrays.fields["units"]} | fields,
    )
    inventory = Inventory(stock=on_hand, orders=as_they_stand(orders, periods, counted, past))
    provenance = Provenance(
        origins=arrays.origins,
        sources=tuple(reader.read),
        deliveries=deliveries,
        warnings=tuple(reader.notes),
        hashes=reader.hashes,
    )
    idle = findings("never_sold", ~new & (arrays.origins.column < 0).all(axis=1) & counted)
    provenance = provenance.with_findings([*arrays.findings, *unlisted, *doubts, *idle])
    return History(Catalog(products), observations, inventory, provenance)


def _with_due_columns(config: Config, orders: pd.DataFrame, due: pd.DataFrame) -> pd.DataFrame:
    if len(due) == 0:
        return orders
    if orders.received.isna().any():
        raise InputError(
            f"{config.file.name}: open orders are in [purchase_orders] and again in the due "
            "columns of [stock], so they would count twice. Keep them in one place."
        )
    return pd.concat([orders, due]) if len(orders) else due


def _note_strangers(keys: pd.DataFrame, orders: pd.DataFrame, notes: list[str]) -> None:
    strangers = orders[orders.received.isna() & (find_series(keys, orders) < 0)]
    if len(strangers):
        text = (
            f"{len(strangers):,} open orders are for series without sales or stock rows, and are "
            "left out:"
        )
        examples = (
            f"{order.file}, row {order.row}: {series_name(order.sku, order.location)}."
            for order in strangers.itertuples()
        )
        notes.append(with_examples(text, examples))


def _lay_out(
    reader: SourceReader,
    sources: list[Records],
    keys: pd.DataFrame,
    calendar: Calendar,
    periods: int,
    recorded: int,
) -> _Arrays:
    """There are channels if anything was sold online."""
    last_plan = max(calendar.index(s.frame.date).max(initial=0) for s in sources)
    ahead = np.clip(last_plan + 1 - periods, 0, MAX_PERIODS_AHEAD)

    def grid_of(channel: int | None) -> Grid:
        grid = Grid(keys, calendar, periods, reader.notes)
        for records in sources:
            grid.add(records, recorded, ahead, channel)
        return grid

    sales = [records for records in sources if "units" in records.frame]
    if not any("channel" in s.frame and (s.frame.channel == ONLINE).any() for s in sales):
        grid = grid_of(None)
        launch = grid.finish()
        return _Arrays(grid.fields, launch, grid.origins, grid.findings)
    for untold in (records for records in sales if "channel" not in records.frame):
        raise InputError(
            f"{untold.table.name}: other sales have a channel, and these have none.\n"
            'Add channel = "store" or "online" to its [[history]], or name its column with '
            'columns = { channel = "..." }.'
        )
    online = grid_of(ONLINE)
    store = grid_of(STORE)
    launches = online.finish(), store.finish()
    fields, channels = join_channels([online.fields, store.fields], launches, reader.notes)
    origins = join_origins(online.origins, store.origins, channels)
    found = online.findings + store.findings
    return _Arrays(fields, np.minimum(*launches), origins, found, channels)


def _sales(config: Config, sources: list[Records], as_of: date | None) -> list[Records]:
    with_units = [records for records in sources if "units" in records.frame]
    if not with_units:
        raise InputError(
            f'{sources[0].table.name}: no column "units". It has: '
            f"{', '.join(sources[0].table.header[:20])}.\nIn {config.file.name}, name the column "
            'of units sold with columns = { units = "..." }, or set wide = "units".'
        )
    sales = [records.sold() for records in with_units]
    if not any(len(records.frame) for records in sales):
        cure = f" before {as_of}. Choose a later --as-of." if as_of else ". Export it again."
        raise InputError(f"{sales[0].table.name}: there are no sales{cure}")
    return [records for records in sales if len(records.frame)]


def _periods(calendar: Calendar, recorded: int, as_of: date | None, notes: list[str]) -> int:
    end = calendar.date(recorded)
    period = calendar.period
    if as_of is None:
        if calendar.index(date.today()) - recorded > calendar.weeks(_STALE_WEEKS):
            notes.append(
                f"The sales end long before today: these orders are for the {period} that "
                f"begins on {end}. Export newer sales before placing them."
            )
        elif calendar.index(date.today()) == recorded - 1:
            hint = " If dates end their week, set week_ending = true." * (period == "week")
            notes.append(
                f"The last {period} of sales is not over yet, but counts in full. To drop it, "
                f"use --as-of {calendar.date(recorded - 1)}.{hint}"
            )
        return recorded
    periods = int(calendar.index(as_of))
    if calendar.date(periods) != as_of:
        raise InputError(
            f"--as-of {as_of} is not the first day of a {period}. "
            f"Use {calendar.date(periods)} or {calendar.date(periods + 1)}."
        )
    if periods - recorded > calendar.per_year:
        raise InputError(
            f"--as-of {as_of} is over a year after the sales end, on {end}. Export newer sales."
        )
    if periods > recorded:
        notes.append(
            f"There are no sales from {end} until {as_of}. That time counts as unrecorded, "
            "not as zero demand."
        )
    return periods
