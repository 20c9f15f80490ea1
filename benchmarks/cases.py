"""The command line of the benchmarks that solve a file's cases."""

import argparse
import json
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

Solved = float | dict[str, float]
"""A value, or the `value` and further figures."""


def solve_cases(
    name: str, solve: Callable[[dict[str, Any], str, int], Solved], known: Sequence[str], usual: str
) -> None:
    """`solve` takes a case's parameters, one of the `known` methods and a seed."""
    parser = argparse.ArgumentParser(description=f"Solve the cases listed under {name}.")
    parser.add_argument("--cases", type=Path, required=True)
    parser.add_argument("--methods", default=usual)
    parser.add_argument("--json", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    methods = arguments.methods.split(",")
    if unknown := set(methods) - set(known):
        parser.error(f"unknown method {unknown.pop()}; there are: {', '.join(known)}")

    results = []
    for case in json.loads(arguments.cases.read_text())[name]:
        for method in methods:
            started = time.perf_counter()
            solved = solve(case["params"], method, arguments.seed)
            figures = solved if isinstance(solved, dict) else {"value": solved}
            value = figures["value"]
            more = list(figures.items())[1:]
            seconds = time.perf_counter() - started
            results.append({"case": case["case"], "method": method} | figures)
            gap = f"{value / case['exact'] - 1:+8.3%}" if case.get("exact") else ""
            line = f"{case['case']:20}{method:20}{value:10.4f} {gap} {seconds:6.1f} s"
            print(line, *(f" {name} {figure:.3g}" for name, figure in more), flush=True)
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=1))
