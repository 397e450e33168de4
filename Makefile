PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
INSTALL := $(UV) pip install --quiet --compile-bytecode --python $(BIN)/python
# --all reads every page again, since Sphinx cannot see a change in the library.
BUILD := $(BIN)/jupyter-book build . --all -W -n --keep-going
MODELS := $(patsubst tests/benchmarks/robustness_%.py,%,$(wildcard tests/benchmarks/robustness_*.py))
QUICK_TESTS := $(addprefix tests/,basics claims data models numerics simulation solver)

# The matrices are small, so threads cost more than they gain.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: book test lab lint floors notebooks handouts slides homework grade exams pdf bench robustness lock clean

book: .venv/installed
	$(BUILD)

# In their own order the long browser tests start early, and no core waits at the end.
test: book
	$(BIN)/pytest --nbval --nbval-current-env --numprocesses auto --maxprocesses 4 --dist loadfile \
	  --no-loadscope-reorder

lab: .venv/installed
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The library's quick tests, on the oldest versions that pyproject.toml allows.
floors: $(UV)
	$(UV) venv --quiet --clear --python $(BIN)/python _build/floors
	$(UV) pip install --quiet --python _build/floors --resolution lowest-direct \
	  -r pyproject.toml -r requirements/floors.in --editable .
	_build/floors/bin/pytest --numprocesses auto --maxprocesses 4 $(QUICK_TESTS)

notebooks: .venv/installed
	$(BIN)/python -m tools.refresh_notebooks

handouts: .venv/installed
	$(BIN)/python -m tools.handouts _build/handouts

# The decks take their figures from the site, so they are built with it.
slides: book
	@echo "The decks are in _build/slides: open index.html"

# The course's folder is outside _build, so `make clean` leaves it. The shell reads the variables,
# so that a path may hold spaces or quotes.
homework: .venv/installed
	$(BIN)/python -m tools.homework make --course "$${COURSE:-course}" "$$ROSTER"

grade: .venv/installed
	$(BIN)/python -m tools.homework grade --course "$${COURSE:-course}" --seconds "$${LIMIT:-60}" \
	  "$$ASSIGNMENT" "$$SUBMISSIONS"

exams: .venv/installed
	$(BIN)/python -m tools.exams _build/exams

pdf: .venv/installed
	$(BUILD) --builder pdflatex

bench: .venv/installed
	$(INSTALL) -r requirements/bench.txt
	$(BIN)/python -m tests.benchmarks.speed
	$(BIN)/python -m tests.benchmarks.report

robustness: .venv/installed
	for model in $(MODELS); do $(BIN)/python -m tests.benchmarks.robustness $$model || exit 1; done
	$(BIN)/python -m tests.benchmarks.report

lock: $(UV)
	for set in book bench; do \
	  $(UV) pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
	    requirements/$$set.in -o requirements/$$set.txt || exit 1; \
	done

clean:
	rm -rf _build

$(UV):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv==0.13.15

.venv/installed: requirements/book.txt pyproject.toml | $(UV)
	$(INSTALL) -r requirements/book.txt --editable .
	touch $@
