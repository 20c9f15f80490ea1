"""The reports' charts, as Plotly's JSON. No text from a user's files goes into them."""

from collections.abc import Collection
from itertools import cycle
from typing import Any

import numpy as np

from ..evaluate.scores import IDLE, ORACLE, RETAILER, PolicyTotals
from ..policies.candidates import SIMPLE_RULE

Figure = dict[str, Any]

_CHAMPION_COLOUR = "#0b6e4f"
_RETAILER_COLOUR = "#c2410c"
_SIMPLE_RULE_COLOUR = "#1f2933"
_OTHER_COLOURS = ("#5b8fd9", "#b07cc6", "#d9a520", "#4bb5c1", "#d97b9c", "#8a9a5b", "#9aa5b1")
_SALES_COLOUR = "#9db4c9"
_LOST_COLOUR = "#e4572e"
_MAX_MARKERS = 12
"""A line with more points than this is drawn without markers."""


def fill_against_stock(policies: dict[str, PolicyTotals], champion: str) -> Figure:
    """Plot each policy's fill rate against its average stock."""
    points = [
        {
            "name": _label(name),
            "x": [round(policies[name].average_stock, 1)],
            "y": [round(policies[name].fill_rate, 4)],
            "mode": "markers",
            "marker": {"color": colour, "size": 16 if name == champion else 10},
            "hovertemplate": "%{y:.1%} from %{x:,.0f} units",
        }
        for name, colour in _colours(policies, champion).items()
    ]
    layout = _axes("Demand met", ".1%", x_title="Average units in stock")
    return {"data": points, "layout": layout | {"hovermode": "closest"}}


def gain_over_time(gains: dict[str, np.ndarray], champion: str, days: np.ndarray) -> Figure:
    """Plot each policy's cumulative gain."""
    return {"data": _lines(gains, champion, days), "layout": _axes("Gain so far", ",.4~r")}


def fill_over_time(fill_rates: dict[str, np.ndarray], champion: str, days: np.ndarray) -> Figure:
    """Plot each policy's fill rate."""
    return {"data": _lines(fill_rates, champion, days), "layout": _axes("Demand met", ".1%")}


def sales_and_lost(days: np.ndarray, sales: np.ndarray, lost: np.ndarray) -> Figure:
    """Plot the units sold, with the units lost stacked on them."""

    def bars(name: str, units: np.ndarray, colour: str) -> dict[str, Any]:
        style = {"type": "bar", "name": name, "marker": {"color": colour}}
        return style | _points(days, units.round())

    return {
        "data": [
            bars("Sold", sales, _SALES_COLOUR),
            bars("Lost to stock-outs", lost, _LOST_COLOUR),
        ],
        "layout": _axes("Units", ",.0f") | {"barmode": "stack"},
    }


def _lines(values: dict[str, np.ndarray], champion: str, days: np.ndarray) -> list[dict[str, Any]]:
    return [
        {
            **_points(days, values[name]),
            "name": _label(name),
            "mode": "lines" if len(days) > _MAX_MARKERS else "lines+markers",
            "line": {"color": colour, "width": 3.5 if name in (champion, RETAILER) else 1.5},
        }
        for name, colour in _colours(values, champion).items()
    ]


def _points(days: np.ndarray, values: np.ndarray) -> dict[str, list[Any]]:
    return {"x": days.astype(str).tolist(), "y": values.round(4).tolist()}


def _axes(y_title: str, y_format: str, *, x_title: str = "") -> dict[str, Any]:
    return {
        "xaxis": {"title": {"text": x_title}},
        "yaxis": {
            "title": {"text": y_title, "standoff": 10},
            "tickformat": y_format,
            "hoverformat": y_format,
        },
    }


def _colours(names: Collection[str], champion: str) -> dict[str, str]:
    """Return the colour of each policy to draw. The champion comes last, and so is drawn on top."""
    reserved = {SIMPLE_RULE: _SIMPLE_RULE_COLOUR, RETAILER: _RETAILER_COLOUR}
    reserved[champion] = _CHAMPION_COLOUR
    others = [name for name in names if name not in (*reserved, ORACLE, IDLE)]
    colours = dict(zip(others, cycle(_OTHER_COLOURS)))
    return colours | {name: colour for name, colour in reserved.items() if name in names}


def _label(name: str) -> str:
    return {SIMPLE_RULE: f"{name} (simple rule)", RETAILER: "what you did"}.get(name, name)
