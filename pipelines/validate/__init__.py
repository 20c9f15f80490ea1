"""One Great Expectations suite per hand-over between stages."""
