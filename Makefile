# Every target sets up what it needs in .venv. Only Python 3.11 or later is assumed.
PYTHON ?= python3
BIN := .venv/bin

LINKS := $(addprefix knockon/_,flows ingest models report warehouse)

.PHONY: demo test lowest records lint wheel bench docs figures pins

demo: .venv/.product
	$(BIN)/knockon demo

test: .venv/.tools
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup --no-loadscope-reorder $(TESTS)

# The tests with each dependency at the lowest version that pyproject.toml allows, in an environment of its own.
LOWEST ?= .venv-lowest
lowest:
	$(PYTHON) -m venv $(LOWEST)
	sed -n '/^dependencies/,/^]/s/^    "\([a-z0-9-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/lowest.txt --editable '.[dev]'
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest $(TESTS)

# Every real set in $KNOCKON_RECORDS through the whole product. SETS=most-2024 takes only that one.
records: .venv/.product
	$(BIN)/python -m tests.whole_product $(SETS)

lint: .venv/.tools $(LINKS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/.tools
	rm -rf build dist
	$(BIN)/python -m build --wheel

bench: .venv/.tools
	$(BIN)/python -m benchmarks

# The reference pages that are generated from the code.
docs: .venv/.product
	$(BIN)/python -m docs.generate

# The measured tables of the manual, from $KNOCKON_RECORDS. RUNS=meppel measures one run only.
figures: .venv/.product
	$(BIN)/python -m docs.figures $(RUNS)

# After changing the dependencies in pyproject.toml.
pins: .venv/.made
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt

# mypy and import-linter cannot follow the package-dir mapping of pyproject.toml.
$(LINKS): knockon/_%:
	ln -s ../$* $@

.venv/.made:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "knockon needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	touch $@

.venv/.product: .venv/.made pyproject.toml constraints.txt
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.tools: .venv/.product
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
