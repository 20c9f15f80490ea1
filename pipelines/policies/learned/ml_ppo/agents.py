"""Former import paths, kept until their last users are moved."""

from .policy import ActionSet as Menu  # noqa: F401
from .policy import HeadName as Head  # noqa: F401
from .policy import TwoLevelActor  # noqa: F401
