"""Hand the simulator's tensors to the compiled kernel, and take its results back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from ...supply.terms import Terms
from ..decision import Actor
from ..outlook import Outlook
from ..sample_path import SamplePath
from ..state import State
from ..step import Outcome
from .forms import OrderForm
from .kernel import OutcomeArrays, PathArrays, StateArrays, TermsArrays, simulate


class CompiledPath:
    """An outlook and a sample path, laid out once for any number of rollouts."""

    def __init__(self, outlook: Outlook, path: SamplePath, copies: int) -> None:
        self._outlook = outlook
        self._path = path
        self._first_copy = outlook.first_copy(copies)
        self._dtype = path.demand.dtype
        self._terms = self._terms_arrays(outlook.terms)
        self._arrays = PathArrays(
            demand=self._series_last(path.demand[:, :, 0]),
            price=self._series_last(path.price),
            unit_cost=self._series_last(path.unit_cost),
            lead_time=self._series_last(path.lead_time),
            fill=self._series_last(path.fill),
            may_order=self._series_last(outlook.may_order),
            has_fractions=path.lead_time.is_floating_point(),
        )

    def outcome(self, form: OrderForm, actor: Actor, state: State) -> tuple[Outcome, State]:
        """Return every period's outcome under the actor, and the state after the last."""
        recorded = self._empty_outcome(self._outlook.periods)
        states = self._simulate(form, [actor], state, recorded, np.zeros((1, 0)))
        met = _series_first(recorded.met)
        outcome = Outcome(
            order=_series_first(recorded.order),
            price=self._path.price,
            sales=self._path.demand[:, :, 0] if self._terms.backlog else met,
            lost=_series_first(recorded.lost),
            ending_stock=_series_first(recorded.ending_stock),
            reward=_series_first(recorded.reward),
            profit=_series_first(recorded.profit),
            channel_stock=_series_first(recorded.channel_stock)[:, :, None],
            channel_demand=self._path.demand,
            channel_sales=met[:, :, None],
        )
        return outcome, self._closing_state(states, state)

    def profits(self, form: OrderForm, actors: Sequence[Actor], state: State) -> Tensor:
        """Return actors x series: the total profit, in double precision."""
        total = np.zeros((len(actors), self._outlook.series))
        self._simulate(form, actors, state, self._empty_outcome(1), total)
        return torch.from_numpy(total)

    def _simulate(
        self,
        form: OrderForm,
        actors: Sequence[Actor],
        state: State,
        outcome: OutcomeArrays,
        total: np.ndarray,
    ) -> StateArrays:
        states = self._opening_states(state, len(actors))
        simulate(
            int(form), self._prepare(actors), self._arrays, self._terms, states, outcome, total
        )
        return states

    def _prepare(self, actors: Sequence[Actor]) -> np.ndarray:
        """Return actors x periods x columns x the series of one copy."""
        stacked = None
        for number, actor in enumerate(actors):
            prepared = actor.prepare(self._first_copy).movedim(0, -1)
            if stacked is None:
                stacked = np.empty((len(actors), *prepared.shape), self._arrays.demand.dtype)
            torch.from_numpy(stacked[number]).copy_(prepared)
        assert stacked is not None
        return stacked

    def _series_last(self, values: Tensor) -> np.ndarray:
        return values.movedim(0, -1).to(self._dtype).contiguous().numpy()

    def _terms_arrays(self, terms: Terms) -> TermsArrays:
        array = self._series_last
        no_cap = torch.full_like(terms.max_stock, torch.inf)
        arrival_pmf = terms.arrival_pmf.to(self._dtype).numpy()
        return TermsArrays(
            holding_cost=array(terms.holding_cost),
            stockout_cost=array(terms.stockout_cost),
            stockout_share=array(torch.full_like(terms.stockout_cost, terms.stockout_share)),
            order_cost=array(terms.order_cost),
            fulfilment_cost=array(terms.fulfilment_cost[:, 0]),
            pack_size=array(terms.pack_size),
            smallest_order=array(terms.smallest_order),
            max_stock=array(terms.max_stock),
            max_order=array(no_cap if terms.max_order is None else terms.max_order),
            fill_rate=array(terms.fill_rate),
            arrival_pmf=arrival_pmf,
            arrivals=np.ascontiguousarray(np.argwhere(arrival_pmf.any(axis=2))),
            backlog=bool(terms.backlog),
        )

    def _empty_outcome(self, periods: int) -> OutcomeArrays:
        """One allocation holds all the fields: the allocator reuses a large block more readily."""
        shape = (len(OutcomeArrays._fields), periods, self._outlook.series)
        return OutcomeArrays(*np.empty(shape, self._arrays.demand.dtype))

    def _opening_states(self, state: State, settings: int) -> StateArrays:
        """Copy the state for each setting. Slot 0 is free for the first period's order."""

        def each(values: Tensor) -> np.ndarray:
            return self._series_last(values)[None].repeat(settings, axis=0)

        def in_slots(by_age: Tensor) -> np.ndarray:
            series, ages = by_age.shape
            slots = np.zeros((settings, ages + 1, series), self._arrays.demand.dtype)
            slots[:, 1:] = by_age.numpy().T[::-1]
            return slots

        return StateArrays(
            on_hand=each(state.on_hand),
            on_hand_cost=each(state.on_hand_cost),
            on_order=in_slots(state.on_order),
            on_order_cost=in_slots(state.on_order_cost),
            lead_time=in_slots(state.lead_time),
            fill=in_slots(state.fill),
        )

    def _closing_state(self, states: StateArrays, opening: State) -> State:
        """Return the state that the first setting has left."""
        slots = states.on_order.shape[1]
        newest_first = (self._outlook.periods - np.arange(1, slots)) % slots

        def by_age(in_slots: np.ndarray) -> Tensor:
            return _series_first(in_slots[0, newest_first])

        lead_time_type = torch.promote_types(opening.lead_time.dtype, self._path.lead_time.dtype)
        return replace(
            opening,
            on_hand=torch.from_numpy(states.on_hand[0]),
            on_hand_cost=torch.from_numpy(states.on_hand_cost[0]),
            on_order=by_age(states.on_order),
            on_order_cost=by_age(states.on_order_cost),
            lead_time=by_age(states.lead_time).to(lead_time_type),
            fill=by_age(states.fill),
        )


def _series_first(values: np.ndarray) -> Tensor:
    return torch.from_numpy(values).T
