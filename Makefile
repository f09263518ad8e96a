PYTHON ?= python3
BIN := .venv/bin
WORKERS := --numprocesses auto --maxprocesses 4 --dist worksteal
QUICK := -m "not neo4j and not slow" --ignore tests/faults

.PHONY: demo check test containers lowest lint docs faults fuzz bench

demo: .venv/demo  ## a generated city on the embedded store: ingest, match, audit, summary and report
	$(BIN)/rmgraph demo --store demo.db --output report.html

check: lint .venv/test  ## the linters, and the quick tests
	$(BIN)/pytest $(WORKERS) $(QUICK)

test: .venv/test  ## every test, those on a real Neo4j included
	$(BIN)/pytest $(WORKERS)

containers: .venv/test  ## the Dockerfile and the Compose file, on a Docker engine
	RMGRAPH_REQUIRE_DOCKER=1 $(BIN)/pytest tests/test_containers.py

lowest: | $(BIN)/python  ## the tests, on the lowest version that pyproject.toml allows of each dependency
	$(PYTHON) -m venv .venv/lowest
	$(BIN)/python -m tests.lowest > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet --disable-pip-version-check \
	  --constraint .venv/lowest/pins.txt --editable ".[test,java,osm,parquet,serve]"
	.venv/lowest/bin/pytest $(WORKERS)

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/demo  ## renew the manual's reference tables from the definitions in the code
	$(BIN)/python -m tests.reference

faults: .venv/test  ## the long run of the fault tests
	RMGRAPH_LONG=1 $(BIN)/pytest tests/faults

fuzz: .venv/fuzz  ## each reader under atheris, for three minutes
	for reader in points stream trips network graphml costs speeds; do \
	  $(BIN)/python -m tests.readers.fuzz $$reader -max_total_time=180 || exit; \
	done

bench: .venv/bench
	$(BIN)/python -m benchmarks

.venv/test: EXTRAS = [test,java,osm,parquet,serve]
.venv/lint: EXTRAS = [lint,java,osm,parquet,serve]
.venv/fuzz: EXTRAS = [fuzz]
.venv/bench: EXTRAS = [bench,java,osm,serve]

.venv/demo .venv/test .venv/lint .venv/fuzz .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS)"
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rmgraph needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv
