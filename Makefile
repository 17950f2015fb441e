PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test check bench compose-run constraints

run: $(VENV)/.runtime
	$(BIN)/flowfront run examples/collection.parquet --out runs/example --group-by scenario --overwrite

# Kernels are compiled first, or every test process would compile its own.
test: $(VENV)/.dev
	$(BIN)/python -m flowfront_worker.precompile
	$(BIN)/pytest --numprocesses 4 --dist worksteal

check: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks

compose-run: .env
	mkdir -p runs
	docker compose run --build --rm producer

.env:
	umask 077 && $(PYTHON) deploy/make_env.py > $@

constraints:
	rm -rf build/pins && $(PYTHON) -m venv build/pins
	build/pins/bin/pip install --quiet ".[dev,bench,flower]"
	echo "# The versions that the checks run with. Renew with: make constraints" > constraints.txt
	build/pins/bin/pip freeze --exclude flowfront >> constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable ".[$*]"
	touch $@
