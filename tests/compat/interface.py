"""The public interface as a set of one-line facts.

An addition only adds facts. A removal or a change takes one away, and so does a new argument or
key that must be given, since each `requires` fact lists all of those.
"""

import inspect
import json
import tempfile
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import openpyxl
import pandas as pd
import typer
from pydantic import BaseModel

from backstock import flows
from backstock.flows.cli import app
from backstock.flows.deploying import deployments_of
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import ConfigSchema
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.report.summary import RunSummary
from backstock.pipelines.simulate.channels import ChannelForecast
from backstock.pipelines.simulate.decision import Observation
from backstock.pipelines.simulate.outlook import Outlook
from backstock.pipelines.simulate.pricing.menu import PriceMenu
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.supply.terms import Terms

_SEEN_BY_A_POLICY = {
    "policy": (flows.Policy, "ranges fit prepare act is_rule needs_pricing"),
    "outlook": (
        Outlook,
        "mean variance price unit_cost underage may_order terms demand_until_next_delivery",
    ),
    "terms": (
        Terms,
        "holding_cost stockout_cost order_cost review_period pack_size min_order max_stock "
        "mean_lead_time",
    ),
    "observation": (
        Observation,
        "prepared on_hand arriving position may_order terms offer sharing",
    ),
    "offer": (PriceMenu, "price demand"),
    "sharing": (ChannelForecast, "share"),
    "scenario": (Scenario, "outlook sales"),
    "training": (Training, "seed device"),
}
"""As docs/own-learners.md lists them. The classes' names and other members are internal."""

_INPUTS = {
    "history": {"units": 5, "price": 10, "unit_cost": 5, "competitor_price": 10, "on_hand": 9}
    | {"in_stock": 1, "promo": 0, "views": 50, "views_in_stock": 50, "channel": "store"},
    "products": {"category": "C", "brand": "B", "supplier": "S", "price_group": "G"}
    | {"discontinued": 0, "price": 10, "unit_cost": 5, "holding_cost": 0.1, "margin": 0.5}
    | {"holding_rate": 0.2, "stockout_cost": 1, "order_cost": 1, "lead_time": 1, "volume": 1}
    | {"review_period": 1, "pack_size": 1, "min_order": 1, "max_stock": 99, "max_order": 99}
    | {"shipping_cost": 1, "min_price": 8, "max_price": 12, "min_margin": 0.1},
    "stock": {"on_hand": 9, "due_1": 1, "due_2": 1},
    "purchase_orders": {"supplier": "S", "quantity": 5, "received_quantity": 5}
    | {"ordered": "2024-01-08", "due": "2024-01-15", "received": "2024-01-15"},
}
"""A row of each table, with every column that docs/config.md lists."""


def declared_facts():
    """All that can be told without training."""
    with tempfile.TemporaryDirectory() as folder:
        config = _write_every_column(Path(folder))
        return {
            *_python(),
            *_policy_members(),
            *_commands(),
            *_config_keys("config", ConfigSchema),
            *(f"policy name {name}" for name in POLICIES),
            *_input_columns(config),
            *_deployments(config),
        }


def run_facts(summary):
    """The keys that a retrain or backfill printed, and the files and columns that it wrote."""
    printed = json.loads(json.dumps(asdict(summary), default=str))
    facts = set(_json_keys("printed", printed))
    for file in summary.run_dir.iterdir():
        facts |= file_facts(file)
    return facts


def file_facts(file):
    if file.suffix == ".csv":
        columns = list(pd.read_csv(file))
    elif file.suffix == ".parquet":
        columns = list(pd.read_parquet(file))
    elif file.suffix == ".json":
        columns = list(json.loads(file.read_text()))
    elif file.suffix == ".xlsx":
        sheets = openpyxl.load_workbook(file)
        columns = [f"{sheet.title}: {cell.value}" for sheet in sheets for cell in sheet[1]]
    else:
        columns = []
    return {f"file {file.name}", *(f"file {file.name} has {column}" for column in columns)}


def _python():
    for name in flows.__all__:
        member = getattr(flows, name)
        yield f"flows.{name}"
        if hasattr(member, "fn"):
            yield f"flows.{name} is the Prefect flow {member.name}"
            member = member.fn
        if inspect.isfunction(member) or is_dataclass(member):
            yield from _signature(f"flows.{name}", member)
        if inspect.isfunction(member):
            hints = get_type_hints(member, localns={"RunSummary": RunSummary})  # Imported late.
            yield from _result_keys(f"flows.{name} result", hints["return"])


def _signature(title, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{title} requires {[each.name for each in parameters if each.default is each.empty]}"
    for number, each in enumerate(parameters):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else number
        has_default = each.default is not each.empty
        default = "a function" if inspect.isfunction(each.default) else each.default
        yield f"{title} argument {place} {each.name}{f' = {default}' if has_default else ''}"


def _result_keys(path, hint):
    """`--json` prints the result's fields, and those of the dataclasses within it."""
    if is_dataclass(hint):
        hints = get_type_hints(hint)
        for each in fields(hint):
            yield f"{path}.{each.name}"
            yield from _result_keys(f"{path}.{each.name}", hints[each.name])
    step = {dict: ".*", tuple: "[]", list: "[]"}.get(get_origin(hint), "")
    for inner in get_args(hint):
        yield from _result_keys(path + step, inner)


def _json_keys(path, value):
    """The keys of `importance` are the features that happened to be of use."""
    if isinstance(value, list):
        for each in value:
            yield from _json_keys(f"{path}[]", each)
    elif isinstance(value, dict) and not path.endswith(".importance"):
        for key, each in value.items():
            yield f"{path}.{key}"
            yield from _json_keys(f"{path}.{key}", each)


def _policy_members():
    yield f"policy requires {sorted(flows.Policy.__abstractmethods__)}"
    for title, (kind, names) in _SEEN_BY_A_POLICY.items():
        present = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
        for name in present.intersection(names.split()):
            yield f"{title}.{name}"
            member = getattr(kind, name, None)
            if callable(member):
                yield from _signature(f"{title}.{name}", member)
            elif isinstance(member, bool):
                yield f"{title}.{name} = {member}"


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        required = sorted(each.opts[0] for each in command.params if each.required)
        yield f"command {name} requires {required}"
        for each in command.params:
            for flag in each.opts:
                repeats = ", may repeat" if each.multiple else ""
                yield f"command {name} {each.param_type_name} {flag} = {each.default}{repeats}"


def _config_keys(path, model):
    required = sorted(key for key, each in model.model_fields.items() if each.is_required())
    yield f"{path} requires {required}"
    for key, each in model.model_fields.items():
        is_plain = not each.is_required() and not isinstance(each.default, BaseModel)
        yield f"{path}.{key}{f' = {each.default!r}' if is_plain else ''}"
        yield from _config_values(f"{path}.{key}", each.annotation)


def _config_values(path, hint):
    if get_origin(hint) is Literal:
        yield from (f"{path} may be {value!r}" for value in get_args(hint))
    elif get_origin(hint) is not None:
        for inner in get_args(hint):
            yield from _config_values(path, inner)
    elif isinstance(hint, type) and issubclass(hint, BaseModel):
        yield from _config_keys(path, hint)


def _write_every_column(folder):
    text = 'period = "week"\nname = "shop"\n'
    for table, cells in _INPUTS.items():
        rows = pd.DataFrame([{"sku": "A", "location": "North"} | cells])
        if table == "history":
            dates = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=12, freq="7D")})
            rows = rows.merge(dates, how="cross")
        rows.to_csv(folder / f"{table}.csv", index=False)
        text += "[[history]]" if table == "history" else f"[{table}]"
        text += f'\npath = "{table}.csv"\n'
    (folder / "backstock.toml").write_text(text)
    return load_config(folder / "backstock.toml")


def _input_columns(config):
    for read in read_history(config).provenance.sources:
        yield from (f"input {read.source} has {column}" for column in read.columns)


def _deployments(config):
    """A server keeps a deployment's entry point and parameters over an upgrade."""
    for each in deployments_of(config):
        title = f"deployment {each.full_name}"
        yield f"{title} runs {each.entrypoint}"
        schema = each._parameter_openapi_schema
        yield f"{title} requires {sorted(schema.required)}"
        yield from (f"{title} takes {name}" for name in schema.properties)
