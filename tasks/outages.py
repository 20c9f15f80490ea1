"""After an outage the retrain runs once, however many nights were missed."""

from datetime import UTC, datetime
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.client.schemas.sorting import FlowRunSort
from prefect.context import FlowRunContext
from prefect.states import Cancelled, Crashed


def skip_missed_nights() -> int:
    """Within a deployed run: cancel the other scheduled runs that are due, and count them."""
    context = FlowRunContext.get()
    if not (context and context.flow_run and context.flow_run.deployment_id):
        return 0
    with get_client(sync_client=True) as client:
        return cancel_overdue(client, context.flow_run.deployment_id)


def cancel_overdue(client: SyncPrefectClient, deployment: UUID) -> int:
    """Runs that a person launched are left to run."""
    now = datetime.now(UTC)
    overdue = [
        run
        for run in _runs(client, deployment, "SCHEDULED")
        if run.auto_scheduled and run.expected_start_time and run.expected_start_time <= now
    ]
    for run in overdue:
        missed: State = Cancelled(
            name="Missed", message="One run makes up for all that were missed."
        )
        client.set_flow_run_state(run.id, missed, force=True)
    return len(overdue)


def close_interrupted(client: SyncPrefectClient, deployment: UUID) -> bool:
    """Before serving again: end the runs that a crash left open, and free their slot.

    Says whether the last run that began was cut short, by a crash or by a stop of the service.
    A run may have had time to record its crash, as the service died around it.
    """
    left_open = _runs(client, deployment, "PENDING", "RUNNING", "CANCELLING")
    for run in left_open:
        crashed: State = Crashed(message="The service ended while this ran.")
        client.set_flow_run_state(run.id, crashed, force=True)
    if limit := client.read_deployment(deployment).global_concurrency_limit:
        client.request(
            "PATCH",
            "/v2/concurrency_limits/{id_or_name}",
            path_params={"id_or_name": limit.id},
            json={"active_slots": 0},
        )
    began = [
        run
        for run in _runs(client, deployment, "COMPLETED", "FAILED", "CANCELLED", "CRASHED")
        if run.start_time
    ]
    state = max(began, key=lambda run: run.start_time or 0).state if began else None
    cut_short = state and (state.is_crashed() or "shutting down" in (state.message or ""))
    return bool(left_open or cut_short)


def _runs(client: SyncPrefectClient, deployment: UUID, *states: str) -> list[FlowRun]:
    wanted = {"deployment_id": {"any_": [deployment]}, "state": {"type": {"any_": states}}}
    return client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(wanted),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
    )
