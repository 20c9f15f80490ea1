"""Rollouts without a gradient: compiled where the kernel covers them, and otherwise in torch.

The kernel covers a rule that has declared its `OrderForm` and sets no prices, with one channel,
under the constraints in `_COMPILED`. A constraint that is idle in the outlook does not count.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import torch
from torch import Tensor

from .compiled.forms import OrderForm
from .constraints.order_rules import LotSizes, ReviewCalendar, ShortDeliveries
from .constraints.registry import CONSTRAINTS
from .decision import Actor, Constraint
from .outlook import Outlook
from .rollout import Trajectory, opening_state, roll_out
from .sample_path import SamplePath
from .scenario import DemandProcess, Scenario
from .state import State

if TYPE_CHECKING:
    from .compiled.arrays import CompiledPath

_COMPILED = [ShortDeliveries, ReviewCalendar, LotSizes]
_CELLS_AT_ONCE = 2_000_000
"""Settings are prepared for about this many series x periods x lead times at a time."""


class Replay:
    """One sample path, on which any number of actors are tried.

    Where the outlook holds `copies` of its series, one after another, an actor prepares for one.
    """

    def __init__(self, outlook: Outlook, path: SamplePath, copies: int = 1) -> None:
        self.outlook = outlook
        self.path = path
        self.copies = copies

    @torch.no_grad()
    def trajectory(
        self,
        actor: Actor,
        state: State,
        constraints: Sequence[Constraint] = CONSTRAINTS,
        *,
        carried: bool = False,
    ) -> Trajectory:
        """Return what `roll_out` does, but that only the first and last state need be there."""
        form = self.compiled_form(actor, constraints)
        if form is None:
            return roll_out(
                actor,
                self.outlook,
                self.path,
                state,
                constraints,
                carried=carried,
                copies=self.copies,
            )
        opening = self._opening(actor, state, carried=carried)
        outcome, closing = self._compiled.outcome(form, actor, opening)
        return Trajectory(outcome, [opening, closing])

    @torch.no_grad()
    def returns(self, actors: Sequence[Actor], state: State, scenario: Scenario) -> Tensor:
        """Return actors x series: each one's `Scenario.returns`, for all settings of a search."""
        form, *other_forms = {self.compiled_form(actor) for actor in actors}
        process = scenario.process
        is_plain_profit = type(process).profit is DemandProcess.profit and not process.terminates
        if form is None or other_forms or not is_plain_profit:
            outlook = self.outlook
            trajectories = (
                roll_out(actor, outlook, self.path, state, copies=self.copies) for actor in actors
            )
            return torch.stack([scenario.returns(trajectory) for trajectory in trajectories])
        opening = self._opening(actors[0], state, carried=False)
        cells = self.outlook.terms.lead_time_pmf.numel() * self.outlook.periods // self.copies
        at_once = max(_CELLS_AT_ONCE // cells, 1)
        batches = (actors[first : first + at_once] for first in range(0, len(actors), at_once))
        return torch.cat([self._compiled.profits(form, batch, opening) for batch in batches])

    def compiled_form(
        self, actor: Actor, constraints: Sequence[Constraint] = CONSTRAINTS
    ) -> OrderForm | None:
        """Return the form in which the kernel can roll out the actor; None if it cannot."""
        outlook = self.outlook
        if not actor.sets_prices:
            outlook = replace(outlook, pricing=None)
        active = [type(constraint) for constraint in constraints if not constraint.is_idle(outlook)]
        has_memory = type(actor).initial_memory is not Actor.initial_memory
        is_plain = outlook.pricing is None and self.path.demand.shape[2] == 1
        if active != _COMPILED or has_memory or not is_plain or not self.path.demand.is_cpu:
            return None
        return actor.order_form

    def _opening(self, actor: Actor, state: State, *, carried: bool) -> State:
        if not carried:
            state = state.valued_at(self.path.unit_cost[:, 0])
        return opening_state(actor, self.outlook, state)

    @cached_property
    def _compiled(self) -> "CompiledPath":
        from .compiled.arrays import CompiledPath  # Importing numba takes a while.

        return CompiledPath(self.outlook, self.path, self.copies)
