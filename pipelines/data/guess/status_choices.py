"""Keep the rows that are sales, or orders, by a column of their status, type or direction."""

import re
from collections import Counter

import numpy as np

from ..read.language.concepts import UNKNOWN, meaning_of
from ..read.language.statuses import (
    REGION_HEADING,
    are_product_statuses,
    flag_rule,
    is_movement,
    is_sale,
    is_status_heading,
    is_type_heading,
    plain_words,
    says_plainly,
    status_rules,
)
from ..read.values.numbers import FLAGS
from .choice import Choice, Option
from .exports import Exports
from .reports import data_rows
from .status_hints import purchase_events, sounds_undone, without_means_of_payment
from .table_guess import TableGuess

# All patterns are for `plain_words`.
_DELIVERED = (
    r"(fully )?(received|delivered|closed|completed?|done)|geliefert|erhalten|abgeschlossen"
    r"|erledigt|recue?|livree?|recibid[oa]|recebid[oa]|entregad[oa]|entregue|ricevut[oa]|ontvangen"
    r"|teslim alindi|已收货|已完成"
)
_FROM = r"from|source|von|de|desde|origen|origem|origine|da|van"
_TO = r"to|destination|dest|nach|a|vers|hasta|destino|para|destinazione|naar"
_PLACE = r"( (location|warehouse|lagerort|emplacement|ubicacion))?"
_CUSTOMERS = r"customer|kunde|client|klant|klien|musteri|客户"

_MAX_VALUES = 12
"""A column with more values than this holds no status."""
_MAX_VALUES_IF_NONE_KNOWN = 6


def with_status_rules(exports: Exports, table: TableGuess) -> TableGuess:
    """Act on each status column, and list its values. One that is not understood is a choice."""
    sample = table.sample
    mapped = table.headings_of(*table.columns)
    headings = [
        heading
        for heading in sample.headings
        if heading not in mapped
        if is_status_heading(sample.title(heading)) or _may_hide_status(table, heading)
    ]
    for heading, counts in exports.count_values(sample, headings).items():
        counts.pop("", None)
        counts.pop(sample.title(heading), None)
        for label in set(sample.rows[heading]) - set(data_rows(sample)[heading]):
            counts.pop(label, None)  # A report's group headings and totals may stand here.
        if table.role == "history" and are_product_statuses(counts):
            continue
        if table.is_sales and (bought := purchase_events(counts)):
            reason = f'only the rows whose "{heading}" is {" or ".join(bought)} are sales'
            table = table.with_settings({"keep": {heading: bought}}, reason)
        elif is_status_heading(sample.title(heading)):
            table = _with_rules_of(table, heading, counts)
        else:
            table = _without_undone(table, heading, counts)
    if table.preset:
        return table
    for heading in sample.headings:
        if heading not in mapped:
            table = _with_flag(table, heading)
    return _with_direction(table) if table.role == "history" else table


def _may_hide_status(table: TableGuess, heading: str) -> bool:
    """Tell whether a column of a few labels may be a status, though its heading is not one's."""
    meaning = meaning_of(table.sample.title(heading))
    is_vague = any(each <= {UNKNOWN, "order", "invoice", "type"} for each in meaning.readings)
    if table.preset or not (is_vague or meaning.mentions("status")):
        return False
    profile = table.sample.profile(heading)
    return not profile.is_personal and 0 < profile.distinct_count <= _MAX_VALUES and profile.is_text


def _without_undone(table: TableGuess, heading: str, counts: Counter[str]) -> TableGuess:
    """Ask of each value that sounds cancelled, unless all rows have such."""
    undone = [value for value in counts if sounds_undone(value)]
    if sum(counts[value] for value in undone) >= table.sample.row_count:
        return table
    for value in undone[:_MAX_VALUES]:
        if value not in _negative_values(table, heading):
            table = table.decide(_status_choice(table, heading, value, counts[value]))
    return table


def _with_flag(table: TableGuess, heading: str) -> TableGuess:
    """Act on a column that is named for a status, as "Void?" and "Cancelled at" are."""
    rule = flag_rule(heading)
    profile = table.sample.profile(heading)
    if rule is None or profile.is_personal:
        return table
    if profile.is_flags:
        values = [text for text in profile.texts if re.match("1", FLAGS.get(text.lower(), text))]
    else:
        values = ["*"] if profile.is_dates and not profile.filled.all() else []
    if not values:
        return table
    drop = {"drop": {heading: values}}
    if rule == "drop":
        return table.with_settings(drop, f'rows marked "{heading}" are left out')
    if table.role != "history" or _negative_values(table, heading):
        return table
    options = (
        Option("they are sales that came back, and are left out", drop),
        Option("they are returns of other rows' sales", {"refunds": {heading: values}}),
        Option("they are sales", {}),
    )
    return table.decide(Choice("drop", f'What of the rows marked "{heading}"?', options))


def _with_rules_of(table: TableGuess, heading: str, counts: Counter[str]) -> TableGuess:
    title = table.sample.title(heading)
    negative = _negative_values(table, heading)
    rules = {key: each[title] for key, each in status_rules(title, counts, negative).items()}
    if table.role == "purchase_orders":
        rules = {"drop": [*rules.get("drop", []), *rules.get("refunds", [])]}
        if not (table.holds("received") or table.holds("received_quantity")):
            rules["drop"] += [value for value in counts if says_plainly(_DELIVERED, value)]
    settled = {*negative, *(value for values in rules.values() for value in values)}
    unknown = [value for value in counts if value not in settled and not is_sale(value)]
    unknown = without_means_of_payment(title, unknown)
    if not counts or (len(unknown) == len(counts) and not _may_be_status(table, heading, counts)):
        return table
    seen = ", ".join(f"{value[:40]} {rows:,}" for value, rows in counts.most_common(_MAX_VALUES))
    table = table.with_note(f'Rows by "{title}": {seen}.')
    if table.preset:
        return table
    for key, values in rules.items():
        if values:
            what = "are left out" if key == "drop" else "count as returns"
            reason = f'rows whose "{title}" is {" or ".join(values)} {what}'
            table = table.with_settings({key: {heading: values}}, reason)
    for value in sorted(unknown, key=lambda value: -counts[value])[:_MAX_VALUES]:
        table = table.decide(_status_choice(table, heading, value, counts[value]))
    return table


def _may_be_status(table: TableGuess, heading: str, counts: Counter[str]) -> bool:
    """Tell whether a column without a known word may yet be a status, and not a product's type."""
    if any(map(sounds_undone, counts)):
        return True
    if says_plainly(REGION_HEADING, table.sample.title(heading)):
        return False
    if any(map(is_movement, counts)):
        return True
    key = table.headings_of("sku")
    pairs = table.sample.rows[[*key, heading]].drop_duplicates()
    is_per_product = bool(key) and not pairs.duplicated(key).any()
    return 1 < len(counts) <= _MAX_VALUES_IF_NONE_KNOWN and not is_per_product


def _status_choice(table: TableGuess, heading: str, value: str, rows: int) -> Choice:
    is_sales = table.role == "history"
    options = [
        Option("they are sales" if is_sales else "they count", {}),
        Option("they are left out", {"drop": {heading: [value]}}),
    ]
    if sounds_undone(value) or (is_sales and is_movement(value)):
        options.reverse()
    if is_sales:
        options.append(Option("they are returns", {"refunds": {heading: [value]}}))
    title = table.sample.title(heading)
    question = f'What of the {rows:,} row(s) whose "{title}" is "{value[:40]}"?'
    return Choice("drop", question, tuple(options))


def _negative_values(table: TableGuess, heading: str) -> set[str]:
    """Return the values whose sampled rows are all negative; or, for a status, mostly."""
    units = table.headings_of("units")
    if len(units) != 1:
        return set()
    numbers = table.sample.profile(units[0]).numbers
    values = table.sample.rows[heading]
    if is_type_heading(table.sample.title(heading)):
        return set(values[numbers < 0]) - set(values[numbers > 0])
    return set(Counter(values[numbers < 0]) - Counter(values[numbers > 0]))


def _with_direction(table: TableGuess) -> TableGuess:
    """Of stock moves, which go from one place to another, keep those that go to customers."""
    sample = table.sample

    def place_columns(words: str) -> list[str]:
        named = [each for each in sample.headings if says_plainly(f"({words}){_PLACE}", each)]
        return [each for each in named if not sample.profile(each).is_dates]

    origins = place_columns(_FROM)
    destinations = place_columns(_TO)
    if not origins or not destinations:
        return table
    origin = origins[0]
    destination = destinations[0]
    profile = sample.profile(destination)
    places = profile.texts.iloc[np.argsort(-profile.counts, kind="stable")].tolist()
    customers = [place for place in places if re.search(_CUSTOMERS, plain_words(place))]
    # Of many destinations, most are customers by name, and are not shown.
    others = [[place] for place in places if place not in customers and len(places) <= _MAX_VALUES]
    options = [
        Option(
            f"the moves to {' and '.join(chosen)}, less those back",
            {
                "keep": [{destination: chosen}, {origin: chosen}],
                "refunds": {origin: chosen},
                "lines": True,
            },
        )
        for chosen in [customers[:_MAX_VALUES], *others]
        if chosen
    ]
    options.insert(len(options) if customers else 0, Option("all the moves", {}))
    if {origin, destination} & set(table.headings_of("location")):
        table = table.without("location")
    question = f'The rows are moves of stock, from "{origin}" to "{destination}". Which are sales?'
    return table.decide(Choice("keep", question, tuple(options)))
