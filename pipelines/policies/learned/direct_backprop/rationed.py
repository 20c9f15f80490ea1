"""Former import paths, kept until their last users are moved."""

from .policy import train_rationer  # noqa: F401
