"""Each date's models, set against the periods until the next date."""

from dataclasses import dataclass, replace
from operator import itemgetter
from pathlib import Path

import numpy as np
import torch

from ...core.config import Config
from ...core.config_schema import NO_LIMITS
from ...core.sharding import Sharded, together
from ...core.tensors import Window, map_tensors
from ...data.history import History
from ...data.rates import rated_catalog
from ...demand.censoring.correction import point_in_time_demand
from ...demand.censoring.demand import SmoothedDemand
from ...demand.elasticity.training import fit_response
from ...model.builder import OutlookBuilder, ScenarioBuilder
from ...model.bundle import load_champion, load_policies
from ...policies.registry import Registry
from ...simulate.constraints.limits.shared import SharedLimits
from ...simulate.constraints.registry import CONSTRAINTS
from ...supply.lead_times import SupplyModel, fit_supply_model
from ..backtest import shard_rows
from .plan import BackfillPlan
from .retailer import opening_state, read_record
from .walk import CHAMPION, Fold, Walk

_UNHEARD_OF = 1e-7
"""The chance given to each lead time not yet seen, so that so late an order still counts."""


@dataclass(frozen=True)
class Dated:
    """What one date's retrain left."""

    champion: Path
    policies: Path


def lay_out_walks(
    history: History, demand: SmoothedDemand, plan: BackfillPlan, dates: list[Dated], config: Config
) -> list[Walk]:
    """A walk per shard. Policies go by what was known at their date. The market's deliveries and
    its price response are learnt from all of history."""
    registry = Registry.of(config)
    history = replace(history, catalog=rated_catalog(history.sales, plan.span.start))
    response = load_champion(dates[-1].champion, registry)[0].model.response
    seed = config.seed
    if response is not None:
        response = fit_response(
            history.sales, demand, seed, config.forecast.holidays, earlier=response
        )
    beliefs = [fit_supply_model(history.until(edge)) for edge in plan.edges]
    width = max(each.lead_time.shape[1] for each in beliefs)
    truth = _widened(beliefs.pop(), width, 0.0)
    folds = []
    for periods, dated, belief in zip(plan.folds, dates, beliefs, strict=True):
        champion, policy = load_champion(dated.champion, registry)
        belief = _widened(belief, width)
        known = history.sales.until(periods.stop)
        outlooks = OutlookBuilder(
            history=known,
            demand=point_in_time_demand(known, champion.correction),
            model=champion.model,
            supply=belief,
            pricing=config.pricing,
        )
        builder = ScenarioBuilder(outlooks, Sharded.of(demand, history.series), response)
        forecasts = outlooks.forecast(periods, plan.series)
        scenario = builder.scenario(forecasts, np.arange(history.series))
        folds.append(Fold(scenario, {CHAMPION: policy} | load_policies(dated.policies, registry)))

    record = read_record(history.sales, demand, plan.series, plan.span)
    opening = opening_state(history.inventory, folds[0].scenario, record, plan.span.start)
    lead_time, fill = (torch.tensor(x[plan.series]).float() for x in (truth.lead_time, truth.fill))
    head_start = torch.tensor(truth.head_start[plan.series]).float()
    terms = replace(
        folds[0].scenario.outlook.terms,
        lead_time_pmf=lead_time,
        head_start=head_start if head_start.any() else None,
        fill_outcomes=fill,
    )
    limits = config.limits if len(plan.series) == history.series else NO_LIMITS
    constraints = (*CONSTRAINTS, SharedLimits(limits))
    couplings = [codes for fold in folds for codes in fold.scenario.couplings(constraints)]
    groups = together(len(plan.series), couplings)
    return [
        Walk(
            rows=rows,
            folds=[Fold(fold.scenario.part(rows), fold.policies) for fold in folds],
            terms=Window.of(rows, range(0)).select(terms),
            opening=map_tensors(itemgetter(rows), opening),
            record=record.take(rows),
            salvage=config.backtest.salvage,
            limits=limits,
            seed=(seed, number),
        )
        for number, rows in shard_rows(groups, limits, random=True).items()
    ]


def _widened(suppliers: SupplyModel, width: int, least: float = _UNHEARD_OF) -> SupplyModel:
    """Stock is carried from date to date, so all dates need the same range of lead times."""
    chances = np.pad(suppliers.lead_time, ((0, 0), (0, width - suppliers.lead_time.shape[1])))
    return replace(suppliers, lead_time=chances.clip(least))
