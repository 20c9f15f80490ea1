"""The command line that all benchmarks of reference cases share.

python benchmarks/NAME.py --cases FILE --methods a,b --json OUT
"""

import argparse
import json
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

Solved = float | dict[str, float]
"""A method's value, or a dict of its `value` and further figures."""
Solver = Callable[[dict[str, Any], str, int], Solved]
"""It takes a case's parameters, the name of a method and a seed."""


def solve_cases(name: str, solve: Solver, methods: Sequence[str], default_methods: str) -> None:
    """Solve the cases that the file lists under `name`, and print a line for each result.

    `methods` are all that `solve` knows. `default_methods` are separated by commas, as in the flag.
    """
    parser = argparse.ArgumentParser(description=f"Solve the cases listed under {name}.")
    parser.add_argument("--cases", type=Path, required=True)
    parser.add_argument("--methods", default=default_methods)
    parser.add_argument("--json", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chosen = arguments.methods.split(",")
    unknown = set(chosen) - set(methods)
    if unknown:
        parser.error(f"unknown method {unknown.pop()}; there are: {', '.join(methods)}")

    results = []
    for case in json.loads(arguments.cases.read_text())[name]:
        for method in chosen:
            started = time.perf_counter()
            solved = solve(case["params"], method, arguments.seed)
            seconds = time.perf_counter() - started
            figures = solved if isinstance(solved, dict) else {"value": solved}
            results.append({"case": case["case"], "method": method} | figures)
            print(_result_line(case, method, figures, seconds), flush=True)
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=1))


def _result_line(
    case: dict[str, Any], method: str, figures: dict[str, float], seconds: float
) -> str:
    """Format the value, its gap to the case's exact value if known, the time and other figures."""
    value = figures["value"]
    gap = f"{value / case['exact'] - 1:+8.3%}" if case.get("exact") else ""
    others = "".join(f"  {key} {figure:.3g}" for key, figure in figures.items() if key != "value")
    return f"{case['case']:20}{method:20}{value:10.4f} {gap} {seconds:6.1f} s{others}"
