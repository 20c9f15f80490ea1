PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test quick lint check-benchmarks

install: .venv/.installed

.venv/.installed: pyproject.toml infra/constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else "Backstock needs Python 3.11 to 3.14. Name one with: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c infra/constraints.txt -e '.[dev]'
	@touch $@

demo: install
	$(BIN)/backstock demo

test: install
	$(BIN)/pytest -n 2

# Leaves out the tests that are marked slow, and so starts no service.
quick: install
	$(BIN)/pytest -n 2 -m "not slow"

# mypy sees the three source folders under the name that they install as.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@mkdir -p .mypy_root/backstock
	@for folder in flows tasks pipelines; do ln -sfn ../../$$folder .mypy_root/backstock/$$folder; done
	$(BIN)/mypy -p backstock

# No test runs the studies, so this is what shows that a rename has broken one.
check-benchmarks: lint
	MYPYPATH=benchmarks $(BIN)/mypy --cache-dir .mypy_cache/benchmarks benchmarks/*.py \
		$(addprefix benchmarks/,generators performance solvers studies)
