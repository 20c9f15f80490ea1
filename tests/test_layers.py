"""Imports run one way: flows to tasks to pipelines, and from later stages to earlier ones."""

import ast
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    *("ingest", "uncensor", "forecast", "simulate", "policies", "backtest", "backfill"),
    *("segments", "report", "validate", "sample", "guess", "tasks", "flows"),
]


def layer(module):
    """Modules directly under pipelines come before every stage."""
    return next((LAYERS.index(part) for part in module.split(".")[1:3] if part in LAYERS), -1)


def test_imports_run_one_way():
    files = [f for top in ("flows", "tasks", "pipelines") for f in (ROOT / top).rglob("*.py")]
    assert files
    for file in files:
        package = ".".join(["backstock", *file.relative_to(ROOT).parent.parts])
        for node in ast.walk(ast.parse(file.read_text())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                names = [resolve_name("." * node.level + (node.module or ""), package)]
            for name in names:
                if name.startswith("backstock"):
                    assert layer(name) <= layer(package), f"{file} imports {name}"
                elif "pipelines" in package:
                    assert name.split(".")[0] not in ("prefect", "dask", "distributed"), file
