"""Close the flow runs that an outage left, so that one retrain makes up for all missed nights."""

from datetime import UTC, datetime
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Cancelled, Crashed

INTERRUPTED = "The machine or the service stopped while this ran."
_OPEN_STATES = ("PENDING", "RUNNING", "CANCELLING")


def cancel_overdue(client: SyncPrefectClient, deployment: UUID) -> int:
    """Cancel the scheduled runs that are past due, and return their number.

    Runs that a person launched are left to run.
    """
    now = datetime.now(UTC)
    overdue = [
        run
        for run in _runs_in_states(client, deployment, "SCHEDULED")
        if run.auto_scheduled and run.expected_start_time and run.expected_start_time <= now
    ]
    for run in overdue:
        mark_missed(client, run)
    return len(overdue)


def close_interrupted(client: SyncPrefectClient, deployment: UUID) -> bool:
    """End the runs that a crash left open, before serving again.

    Return whether the last run that began was cut short, by a crash or by a stop of the service.
    A run may have had time to record its crash, as the service died around it.
    """
    left_open = _runs_in_states(client, deployment, *_OPEN_STATES)
    for run in left_open:
        mark_interrupted(client, run)
    started = [
        run
        for run in _runs_in_states(
            client, deployment, "COMPLETED", "FAILED", "CANCELLED", "CRASHED"
        )
        if run.start_time
    ]
    state = max(started, key=lambda run: run.start_time or 0).state if started else None
    was_cut_short = state is not None and (
        state.is_crashed() or "shutting down" in (state.message or "")
    )
    return bool(left_open) or was_cut_short


def is_open(run: FlowRun) -> bool:
    """Whether the server takes the run to be under way."""
    return run.state is not None and run.state.type.value in _OPEN_STATES


def mark_missed(client: SyncPrefectClient, run: FlowRun) -> None:
    missed: State = Cancelled(name="Missed", message="One run makes up for all that were missed.")
    client.set_flow_run_state(run.id, missed, force=True)


def mark_interrupted(client: SyncPrefectClient, run: FlowRun) -> None:
    crashed: State = Crashed(message=INTERRUPTED)
    client.set_flow_run_state(run.id, crashed, force=True)


def _runs_in_states(client: SyncPrefectClient, deployment: UUID, *states: str) -> list[FlowRun]:
    criteria = {"deployment_id": {"any_": [deployment]}, "state": {"type": {"any_": states}}}
    return client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(criteria),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
    )
