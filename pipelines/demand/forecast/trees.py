"""Temporary: the former home of `predict_mean`, which a benchmark still imports from here."""

from .protocol import predict_mean

__all__ = ["predict_mean"]
