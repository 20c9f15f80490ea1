"""Former import paths, kept until their last users are moved."""

from .policy import MlPpoParams as Schedule  # noqa: F401
from .policy import MlPpoTrainer


class Trainer(MlPpoTrainer):
    versions = MlPpoTrainer.train
