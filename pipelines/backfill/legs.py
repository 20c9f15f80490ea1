"""Each date's models, set against the periods until the next date."""

from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import torch

from ..backtest.shards import SHARD_SERIES
from ..ingest.history import History
from ..policies.champion import load_champion, load_policies
from ..simulate.revival import scenario_for
from ..simulate.step import State
from ..simulate.suppliers import Suppliers, learn_suppliers
from ..uncensor.correction import Demand
from .plan import Plan
from .retailer import opening_state, read_record
from .walk import CHAMPION, Leg, Walk

_UNHEARD_OF = 1e-7
"""The chance given to each lead time not yet seen, so that so late an order still counts."""


@dataclass(frozen=True)
class Dated:
    """What one date's retrain left."""

    champion: Path
    policies: Path


def lay_out_walks(
    history: History, demand: Demand, plan: Plan, dates: list[Dated], salvage: float, seed: int
) -> list[Walk]:
    """A walk per shard. Policies go by the deliveries before their date; the market by all."""
    beliefs = [learn_suppliers(history.until(edge)) for edge in plan.edges]
    width = max(each.lead_time.shape[1] for each in beliefs)
    truth, legs = _widened(beliefs.pop(), width, 0.0), []
    for periods, dated, belief in zip(plan.legs, dates, beliefs, strict=True):
        (champion, policy), belief = load_champion(dated.champion), _widened(belief, width)
        known = history.until(periods.stop)
        scenario = scenario_for(
            champion.correction, champion.model, belief, known, demand, periods, plan.series
        )
        legs.append(Leg(scenario, {CHAMPION: policy} | load_policies(dated.policies)))

    record = read_record(history, demand, plan.series, plan.span)
    opening = opening_state(history, legs[0].scenario, record, plan.span.start)
    real = {name: torch.tensor(values[plan.series]).float() for name, values in vars(truth).items()}
    terms = replace(legs[0].scenario.outlook.terms, **real)
    everyone = np.arange(len(plan.series))
    return [
        Walk(
            legs=[Leg(leg.scenario.part(rows), leg.policies) for leg in legs],
            terms=terms.take(torch.as_tensor(rows)),
            opening=State(*(getattr(opening, each.name)[rows] for each in fields(State))),
            record=record.take(rows),
            salvage=salvage,
            seed=(seed, int(rows[0])),
        )
        for rows in np.split(everyone, everyone[SHARD_SERIES::SHARD_SERIES])
    ]


def _widened(suppliers: Suppliers, width: int, least: float = _UNHEARD_OF) -> Suppliers:
    """Stock is carried from date to date, so all dates need the same range of lead times."""
    chances = np.pad(suppliers.lead_time, ((0, 0), (0, width - suppliers.lead_time.shape[1])))
    return replace(suppliers, lead_time=chances.clip(least))
