PYTHON ?= python3
BIN := .venv/bin
# Without bytecode, Dagster takes four times as long to start.
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraints constraints.txt
PYTEST := $(BIN)/pytest --dist loadfile

.PHONY: demo ui member-wheel test test-all test-bounds minio lint bench pins

demo: .venv/.product
	$(BIN)/lto-reports demo

ui: .venv/.product
	$(BIN)/lto-reports ui

# For members: `verify`, `export`, `diff` and `summary`, without Dagster or Numba.
member-wheel: | $(BIN)/uv
	$(BIN)/uv build --quiet --wheel --python $(BIN)/python --out-dir dist infra/member
	@ls -t dist/*.whl | head -n 1

# tests/conftest.py says which tests are slow.
test: .venv/.dev
	$(PYTEST) --numprocesses 2 -m "not slow"

# A third process keeps two cores busy while some tests wait for their servers.
test-all: test
	$(PYTEST) --numprocesses 3 --no-loadscope-reorder -m slow

# Compiled loops do not check their indexes. Here they do, so that a stray one fails and corrupts nothing.
test-bounds: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(PYTEST) --numprocesses 2 tests/rules tests/core/test_ingest.py \
		tests/inputs/test_floods.py tests/inputs/test_mutations.py

# The tests' S3 server and Docker Compose, from conda-forge.
minio: .venv/minio/bin/minio .venv/compose/bin/docker-compose

.venv/minio/bin/minio: | $(BIN)/uv
	micromamba create --yes --quiet --prefix $(CURDIR)/.venv/minio --channel conda-forge minio-server minio-client

.venv/compose/bin/docker-compose: | $(BIN)/uv
	micromamba create --yes --quiet --prefix $(CURDIR)/.venv/compose --channel conda-forge docker-compose

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/cfn-lint infra/cloudformation/*.yaml

bench: .venv/.dev
	$(BIN)/python -m benchmarks $(ARGS)

pins: $(BIN)/uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file constraints.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.product
