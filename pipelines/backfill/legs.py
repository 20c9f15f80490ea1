"""Each date's models, set against the periods until the next date."""

from dataclasses import dataclass, replace
from operator import itemgetter
from pathlib import Path

import numpy as np
import torch

from ..backtest.shards import shard_rows
from ..config import NO_LIMITS, Config
from ..forecast.response.training import fit_response
from ..ingest.history import History
from ..ingest.rates import with_rated_costs
from ..policies.champion import load_champion, load_policies
from ..policies.registry import Registry
from ..sharding import together
from ..simulate.repricing import Repricing
from ..simulate.revival import scenario_for
from ..simulate.suppliers import Suppliers, learn_suppliers
from ..simulate.windows import map_tensors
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
    history: History, demand: Demand, plan: Plan, dates: list[Dated], config: Config
) -> list[Walk]:
    """A walk per shard. Policies go by what was known at their date. The market's deliveries and
    its price response are learnt from all of history."""
    registry = Registry.of(config)
    history = with_rated_costs(history, plan.span.start)
    response, seed = load_champion(dates[-1].champion, registry)[0].model.response, config.seed
    if response is not None:
        response = fit_response(history, demand, seed, config.forecast.holidays, earlier=response)
    beliefs = [learn_suppliers(history.until(edge)) for edge in plan.edges]
    width = max(each.lead_time.shape[1] for each in beliefs)
    truth, legs = _widened(beliefs.pop(), width, 0.0), []
    for periods, dated, belief in zip(plan.legs, dates, beliefs, strict=True):
        champion, policy = load_champion(dated.champion, registry)
        belief = _widened(belief, width)
        known, model, repricing = history.until(periods.stop), champion.model, None
        if model.response and response:
            repricing = Repricing(config.pricing, model.response, response)
        scenario = scenario_for(
            champion.correction, model, belief, known, demand, periods, plan.series, repricing
        )
        legs.append(Leg(scenario, {CHAMPION: policy} | load_policies(dated.policies, registry)))

    record = read_record(history, demand, plan.series, plan.span)
    opening = opening_state(history, legs[0].scenario, record, plan.span.start)
    lead_time, fill = (torch.tensor(x[plan.series]).float() for x in (truth.lead_time, truth.fill))
    head_start = torch.tensor(truth.head_start[plan.series]).float()
    terms = replace(
        legs[0].scenario.outlook.terms,
        lead_time=lead_time,
        head_start=head_start if head_start.any() else None,
        fill=fill,
    )
    groups = together(len(plan.series), [link for leg in legs for link in leg.scenario.links])
    limits = config.limits if len(plan.series) == history.series else NO_LIMITS
    return [
        Walk(
            rows=rows,
            legs=[Leg(leg.scenario.part(rows), leg.policies) for leg in legs],
            terms=terms.take(torch.as_tensor(rows)),
            opening=map_tensors(itemgetter(rows), opening),
            record=record.take(rows),
            salvage=config.backtest.salvage,
            limits=limits,
            seed=(seed, number),
        )
        for number, rows in shard_rows(groups, limits, random=True).items()
    ]


def _widened(suppliers: Suppliers, width: int, least: float = _UNHEARD_OF) -> Suppliers:
    """Stock is carried from date to date, so all dates need the same range of lead times."""
    chances = np.pad(suppliers.lead_time, ((0, 0), (0, width - suppliers.lead_time.shape[1])))
    return replace(suppliers, lead_time=chances.clip(least))
