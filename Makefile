# Every target sets up the environment that it needs. PYTHON must be 3.11 or newer.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
UV := .venv-uv/bin/uv
SOURCES := sscor_accessor tests examples

.PHONY: demo test lint bench bench-memory paper trust docs test-3.11 test-3.13 test-lowest \
	test-install test-stock-numba clean

demo: $(VENV)/has-examples
	$(BIN)/python examples/quickstart.py

test: lint $(VENV)/has-test
	$(BIN)/python -m pytest -n 2

# The whole suite on numba's public interface alone, from an empty cache.
test-stock-numba: $(VENV)/has-test
	rm -rf build/stock-cache
	SSCOR_STOCK_NUMBA=1 NUMBA_CACHE_DIR=$(CURDIR)/build/stock-cache $(BIN)/python -m pytest -n 2

lint: $(VENV)/has-lint $(VENV)/has-examples
	$(BIN)/ruff check $(SOURCES)
	$(BIN)/ruff format --check $(SOURCES)
	$(BIN)/mypy

bench: $(VENV)/has-bench
	$(BIN)/python -m tests.benchmarks

bench-memory: $(VENV)/has-bench
	$(BIN)/python -m tests.benchmarks.streaming

paper: $(VENV)/has-examples
	$(BIN)/python examples/paper_tables.py

trust: $(VENV)/has-bench
	$(BIN)/python -m tests.studies

docs: $(VENV)/has-docs
	$(BIN)/mkdocs build --strict --config-file .mkdocs.yml

# The newest dependencies that each Python allows. uv finds that Python, also in pyenv, or fetches it.
test-3.11 test-3.13: test-%: $(UV)
	PYENV_VERSION=$* $(UV) venv --clear --python $* .venv-$*
	$(UV) pip install --quiet --python .venv-$* --compile-bytecode -e . --group test
	.venv-$*/bin/python -m pytest -n 2

# The lowest version of every dependency that pyproject.toml names.
test-lowest: $(UV)
	PYENV_VERSION=3.11 $(UV) venv --clear --python 3.11 .venv-lowest
	$(UV) pip install --quiet --python .venv-lowest --compile-bytecode --resolution lowest-direct \
		-e ".[dask,plot,sklearn]" --group test
	.venv-lowest/bin/python -m pytest -n 2

test-install: $(UV)
	$(UV) build --quiet --out-dir dist --clear
	$(PYTHON) tests/check_install.py dist/*.whl dist/*.tar.gz "git+file://$(CURDIR)"

clean:
	rm -rf .venv .venv-* build dist

$(UV):
	$(PYTHON) -m venv .venv-uv
	.venv-uv/bin/python -m pip install --quiet "uv>=0.9.10"

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(UV) $(BIN)/python
	$(UV) pip install --quiet --python $(VENV) --compile-bytecode -e . --group $*
	touch $@
