"""The reports' charts, as Plotly's JSON. No text from a user's files goes into them."""

from itertools import cycle
from typing import Any

import numpy as np

from ..evaluate.scores import IDLE, ORACLE, PolicyTotals, Score
from ..evaluate.walk_forward.walk import RETAILER
from ..policies.candidates import SIMPLE_RULE

Figure = dict[str, Any]

_OURS, _YOURS, _SIMPLE, _SALES, _LOST = "#0b6e4f", "#c2410c", "#1f2933", "#9db4c9", "#e4572e"
_OTHERS = ("#5b8fd9", "#b07cc6", "#d9a520", "#4bb5c1", "#d97b9c", "#8a9a5b", "#9aa5b1")


def fill_against_stock(policies: dict[str, PolicyTotals], champion: str) -> Figure:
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
    layout = _axes("Average units in stock", "Demand met", ".1%")
    return {"data": points, "layout": layout | {"hovermode": "closest"}}


def running_gain(scores: dict[str, Score], over: str, champion: str, days: np.ndarray) -> Figure:
    base = scores[over].by_period.sum(0)
    gains = {name: (score.by_period.sum(0) - base).cumsum() for name, score in scores.items()}
    return _lines(gains, champion, days, "Gain so far", ",.4~r")


def fill_by_date(scores: dict[str, Score], champion: str, days: np.ndarray) -> Figure:
    """For scores by series and leg."""
    demand = {name: (each.sales + each.lost).sum(0) for name, each in scores.items()}
    fill = {name: 1 - scores[name].lost.sum(0) / demand[name].clip(1e-9) for name in scores}
    return _lines(fill, champion, days, "Demand met", ".1%")


def sales_and_lost(days: np.ndarray, sales: np.ndarray, lost: np.ndarray) -> Figure:
    bars = [
        {"type": "bar", "name": name, "marker": {"color": colour}} | _points(days, units.round())
        for name, units, colour in (("Sold", sales, _SALES), ("Lost to stock-outs", lost, _LOST))
    ]
    return {"data": bars, "layout": _axes("", "Units", ",.0f") | {"barmode": "stack"}}


def _lines(
    values: dict[str, np.ndarray], champion: str, days: np.ndarray, title: str, form: str
) -> Figure:
    lines = [
        _points(days, values[name])
        | {
            "name": _label(name),
            "mode": "lines" if len(days) > 12 else "lines+markers",
            "line": {"color": colour, "width": 3.5 if name in (champion, RETAILER) else 1.5},
        }
        for name, colour in _colours(values, champion).items()
    ]
    return {"data": lines, "layout": _axes("", title, form)}


def _points(days: np.ndarray, values: np.ndarray) -> dict[str, list[Any]]:
    return {"x": days.astype(str).tolist(), "y": values.round(4).tolist()}


def _axes(across: str, up: str, form: str) -> dict[str, Any]:
    return {
        "xaxis": {"title": {"text": across}},
        "yaxis": {"title": {"text": up, "standoff": 10}, "tickformat": form, "hoverformat": form},
    }


def _colours(names: dict[str, Any], champion: str) -> dict[str, str]:
    """The champion comes last, and so is drawn on top."""
    fixed = {SIMPLE_RULE: _SIMPLE, RETAILER: _YOURS} | {champion: _OURS}
    others = [name for name in names if name not in (*fixed, ORACLE, IDLE)]
    return dict(zip(others, cycle(_OTHERS))) | {
        name: fixed[name] for name in fixed if name in names
    }


def _label(name: str) -> str:
    return {SIMPLE_RULE: f"{name} (simple rule)", RETAILER: "what you did"}.get(name, name)
