PYTHON ?= python3
BIN := .venv/bin

.PHONY: run quick test lint check-install

run: .venv/installed
	$(BIN)/rmcore serve $(if $(PORT),--port $(PORT))

# The core's computations, without pages, real data or long simulations.
QUICK := rmcore tests/tables tests/reading tests/stats tests/inventory tests/demand/forecast \
	tests/demand/unconstraining tests/pricing/test_fare_adjustment.py

quick: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 2 $(QUICK) \
		--ignore tests/reading/test_forms.py --ignore tests/stats/test_selection.py

# Keeping freed memory is quicker than asking the system for it again.
KEEP_MEMORY := MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=500000000

test: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(KEEP_MEMORY) $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-install: .venv/installed
	$(BIN)/python -m tests.check_install

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt --editable .
	touch $@
