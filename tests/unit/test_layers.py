"""The shape of the tree. Imports run from flows to tasks to pipelines, and to earlier stages."""

import ast
import re
from importlib.util import resolve_name

from backstock import flows
from places import ROOT

SOURCE = [f for top in ("flows", "tasks", "pipelines") for f in (ROOT / top).rglob("*.py")]
LAYERS = [
    *("core", "workspace", "data", "demand", "supply", "simulate", "policies", "model"),
    *("evaluate", "decide", "segments", "report", "validate", "synthetic", "tasks", "flows"),
]


def layer(module):
    return next((LAYERS.index(part) for part in module.split(".")[1:3] if part in LAYERS), -1)


def test_imports_run_one_way():
    assert SOURCE
    for file in SOURCE:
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


def test_no_module_is_a_drawer_for_odds_and_ends():
    assert not {file.stem for file in SOURCE} & {"utils", "helpers", "common"}


def test_the_manual_has_every_public_name_and_no_broken_link():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in flows.__all__ if f"`{name}" not in manual] == []
    assert all(getattr(flows, name) for name in flows.__all__)
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.M)
                slugs = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
                assert anchor in slugs, (page, target, anchor)


def test_tests_and_solvers_import_no_benchmark_script():
    benchmarks = ROOT / "benchmarks"
    libraries = [benchmarks / "solvers", benchmarks / "generators"]
    scripts = {path.stem for path in benchmarks.iterdir() if path not in libraries}
    for folder in (ROOT / "tests", *libraries):
        for file in folder.rglob("*.py"):
            imported = re.findall(r"^\s*(?:from|import) (\w+)", file.read_text(), re.M)
            assert not scripts & set(imported), file
