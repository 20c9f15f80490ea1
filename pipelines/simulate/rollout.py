"""A policy, run through a sample path period by period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from ..core.tensors import map_tensors
from .constraints.registry import CONSTRAINTS
from .decision import Actor, Constraint, Decision, PreparedPolicy, decide, opening_prices
from .outlook import Outlook
from .sample_path import SamplePath
from .state import InformationState, State
from .step import Outcome, step


@dataclass(frozen=True)
class Trajectory:
    """All that happened in a rollout."""

    outcome: Outcome
    """Series x periods."""
    states: list[State]
    """Before each period, and after the last."""

    def total(self, salvage: float = 1.0) -> Tensor:
        """Per series: rewards, less the opening stock's cost, plus the terminal value.

        The terminal value is the share `salvage` of what the stock left and on order cost.
        """
        return self.outcome.profit.sum(1) - (1 - salvage) * self.states[-1].cost


class Simulation:
    """A sample path in progress: ask what is `known`, and `advance` by a feasible decision."""

    def __init__(self, outlook: Outlook, path: SamplePath, state: State) -> None:
        self.outlook = outlook
        self.customers = path.customers
        self.periods = path.by_period()
        self.states = [state]

    @property
    def period(self) -> int:
        """The next one to decide."""
        return len(self.states) - 1

    def known(self) -> InformationState:
        """After the last period, the unit cost stays that period's."""
        now = self.periods[min(self.period, len(self.periods) - 1)]
        return self.states[-1].known(self.outlook.terms, now.unit_cost)

    def advance(self, decision: Decision) -> Outcome:
        """Charge the decision's price, if it has one, and `step` through the period."""
        state = self.states[-1]
        now = self.periods[self.period]
        if decision.price is not None:
            state, now = self._charge(decision.price, state, now)
        state, outcome = step(state, decision.order, now, self.outlook.terms, decision.online_share)
        self.states.append(state)
        return outcome

    def remind(self, actor: Actor, outcome: Outcome) -> None:
        """Let an actor that has a memory add the period that has just ended."""
        state = self.states[-1]
        if state.memory is None:
            return
        promoted = self.customers.promoted(self.period - 1) if self.customers else None
        memory = actor.update_memory(state.memory, outcome, self.outlook.terms, promoted)
        self.states[-1] = replace(state, memory=memory)

    def _charge(self, price: Tensor, state: State, now: SamplePath) -> tuple[State, SamplePath]:
        """The state and the period, once the regular price has been set to `price`."""
        customers = self.customers
        assert self.outlook.pricing and customers and state.prices
        free = self.outlook.pricing.free[:, self.period]
        paid = customers.charged(self.period, price[:, None], free)
        options = now.at_prices(customers, self.period, state.prices, paid, paid[:, 0])
        prices = customers.next_state(self.period, state.prices, price, free)
        now = replace(now, demand=options.demand[0], price=options.price[0])
        return replace(state, prices=prices), now


def opening_state(actor: Actor, outlook: Outlook, state: State) -> State:
    """`state`, with the prices and the memory that the actor starts the outlook with."""
    prices = opening_prices(actor, outlook, state.prices)
    return replace(state, prices=prices, memory=actor.initial_memory(outlook, state.memory))


def roll_out(
    actor: Actor,
    outlook: Outlook,
    path: SamplePath,
    state: State,
    constraints: Sequence[Constraint] = CONSTRAINTS,
    *,
    carried: bool = False,
    copies: int = 1,
) -> Trajectory:
    """Decide and step through every period of the path.

    The opening stock is valued at the first period's cost, unless it is `carried` over from the
    rollout before, and keeps what it was bought for. Where the outlook holds `copies` of its
    series, one after another, the actor prepares for one.
    """
    if not carried:
        state = state.valued_at(path.unit_cost[:, 0])
    simulation = Simulation(outlook, path, opening_state(actor, outlook, state))
    policy = PreparedPolicy(actor, outlook, copies)
    outcomes = []
    for period in range(outlook.periods):
        decision = decide(policy, outlook, period, simulation.known(), constraints)
        outcomes.append(simulation.advance(decision))
        simulation.remind(actor, outcomes[-1])
    outcome = map_tensors(lambda *periods: torch.stack(periods).transpose(0, 1), *outcomes)
    return Trajectory(outcome, simulation.states)
