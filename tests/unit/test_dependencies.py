"""pyproject.toml against what the source imports, and against the versions that are tested."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from places import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = {
    canonicalize_name(requirement.name): requirement
    for requirement in map(
        Requirement, [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["baselines"]]
    )
}
USED_WITHOUT_AN_IMPORT = {"plotly", "psycopg"}
"""The report embeds plotly's script, and SQLAlchemy loads the driver."""


def imported_modules():
    for top in ("flows", "tasks", "pipelines"):
        for file in (ROOT / top).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text())):
                if isinstance(node, ast.Import):
                    yield from (alias.name.partition(".")[0] for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    yield node.module.partition(".")[0]


def test_exactly_the_packages_that_the_source_uses_are_declared():
    homes = packages_distributions()
    foreign = set(imported_modules()) - sys.stdlib_module_names
    used = {canonicalize_name(homes.get(module, [module])[0]) for module in foreign}
    assert used | USED_WITHOUT_AN_IMPORT == set(DECLARED)


def test_each_has_a_lower_bound_and_a_tested_version_within_its_range():
    lines = (ROOT / "infra" / "constraints.txt").read_text().splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    tested = {canonicalize_name(name): version for name, version in pins}
    for name, requirement in DECLARED.items():
        assert ">=" in {each.operator for each in requirement.specifier}, name
        assert tested[name] in requirement.specifier, name
