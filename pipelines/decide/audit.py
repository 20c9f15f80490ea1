"""A record of what each constraint did to a decision, from which a line's reason is written."""

from collections.abc import Sequence

from ..simulate.decision import Constraint, Decision, Observation


class Audit:
    """Wraps constraints, so that each remembers its input. Pass its `constraints` to `decide`."""

    def __init__(self, constraints: Sequence[Constraint]) -> None:
        self.constraints = [_Recorded(constraint) for constraint in constraints]

    @property
    def observation(self) -> Observation:
        """What the policy and the constraints saw."""
        return self.constraints[0].observation

    def before(self, kind: type[Constraint]) -> Decision:
        """Return the decision as it reached the constraint of that class."""
        return next(step.given for step in self.constraints if isinstance(step.constraint, kind))


class _Recorded(Constraint):
    """Acts as the constraint that it wraps, and keeps its last arguments."""

    given: Decision
    observation: Observation

    def __init__(self, constraint: Constraint) -> None:
        self.constraint = constraint

    def project(self, decision: Decision, observation: Observation) -> Decision:
        self.given = decision
        self.observation = observation
        return self.constraint.project(decision, observation)
