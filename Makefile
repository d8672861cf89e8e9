# Each target first sets up .venv with what it needs.
PYTHON ?= python3
BIN := .venv/bin
# Each core has a test process of its own, so threads for linear algebra would only compete.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist loadfile

.PHONY: run test test-slow lint lowest newest benchmarks examples clean

run: .venv/has-run
	$(BIN)/whrelay run scenarios/paper.toml --trace traces/paper --trace-level blocks --force

test: .venv/has-test
	$(PYTEST) -m "not slow"

test-slow: .venv/has-test
	$(PYTEST) -m slow

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lowest:
	PYTHON=$(PYTHON) bash .ci/lowest

newest:
	bash .ci/newest

benchmarks: .venv/has-run
	for each in events compiled traffic traces studies reading rare_outage meshes sizes intervals; do $(BIN)/python benchmarks/$$each.py || exit; done

examples: .venv/has-run
	$(BIN)/whrelay run scenarios/paper.toml --set blocks=60 --trace traces/examples/paper --force
	$(BIN)/whrelay run scenarios/five-relays.toml --set blocks=60 --trace traces/examples/network --force

clean:
	rm -rf .venv traces/paper

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@ .venv/has-run .venv/has-test
