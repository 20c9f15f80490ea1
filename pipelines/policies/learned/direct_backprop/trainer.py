"""Former import paths, kept until their last users are moved."""

from .policy import BackpropParams as Schedule  # noqa: F401
from .policy import train_network  # noqa: F401
