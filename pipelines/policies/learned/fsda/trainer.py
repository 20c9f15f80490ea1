"""Former import paths, kept until their last users are moved."""

from .policy import FsdaParams as Schedule  # noqa: F401
