PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n 2 --dist worksteal

# Nothing is byte-compiled on installing, so Python must be free to keep what it compiles on importing.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test exhaustive quick lint kernel lint-and-kernel

demo: .venv/installed
	$(BIN)/python examples/demo.py

test: lint-and-kernel
	$(PYTEST) -m "not exhaustive"

# The further seeds and cases for which `make test` has no time.
exhaustive: kernel
	$(PYTEST) -m exhaustive

# Lists its slowest tests, so that one that should be marked slow is noticed.
quick: lint-and-kernel
	$(PYTEST) -m "not slow and not exhaustive" --durations 3

# Each takes one core, and both test workers would otherwise wait for the kernel.
lint-and-kernel: .venv/installed-dev
	$(MAKE) --no-print-directory -j 2 lint kernel

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

kernel: .venv/installed-dev
	$(BIN)/python -c "from desim_rel.kernel.program import execute; execute.load()"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

# uv is several times as fast as pip, but does not read pip's settings, such as a mirror.
.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet uv && $(BIN)/uv pip install --quiet --python $(BIN)/python --editable ".[dev]" \
		|| $(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@ .venv/installed
