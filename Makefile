PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ifneq ($(wildcard ../shared/data),)
EPIRUN_DATA ?= $(abspath ../shared/data)
endif
export EPIRUN_DATA

# Each result is SCENARIO/COMMAND.
GUIAS := second-wave-1 second-wave-2 second-wave-3
RUN := $(GUIAS:%=%/simulate)
SWEEP := $(GUIAS:%=%/sweep)
FROM_DATA := guias-germany/rt zingano-countries/rt zingano-brazil/rt buenos-aires-fit/fit buenos-aires-memory/fit \
	nine-countries/compare germany-ages/simulate
PAPERS := $(RUN) $(SWEEP) wave-drivers/sweep long-term/simulate buenos-aires/simulate local-outbreak/simulate \
	$(FROM_DATA)
# Its data cannot be downloaded; the scenario says where they come from.
ifneq ($(EPIRUN_DATA)$(wildcard scenarios/boarding_school_1978.csv),)
PAPERS += boarding-school/fit
endif

SOURCE := $(shell find epirun scenarios/models -type f ! -name '*.pyc')
records = $(1:%=outputs/%/run.json)
scenario = scenarios/$(firstword $(subst /, ,$(1))).yaml
# A scenario file and all that it extends.
lineage = $(1) $(foreach parent,$(shell sed -n 's/^extends: *\([^ ]*\).*/\1/p' $(1)),$(call lineage,$(dir $(1))$(parent)))

.PHONY: help run sweep papers data test test-slow lint docs bench train clean
.SECONDEXPANSION:

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.* ## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{printf "make %-11s%s\n", $$1, $$2}'

run: $(call records,$(RUN)) ## Simulate the nine runs of Guias (2020) into outputs/

sweep: $(call records,$(SWEEP)) ## Sweep the scale of R(t) in those scenarios

papers: $(call records,$(PAPERS)) ## Rebuild every published result

data: $(VENV)/.run ## Download the public data that the papers' scenarios name
	$(BIN)/epirun fetch $(sort $(foreach result,$(FROM_DATA),$(call scenario,$(result))))

# Without bytecode, each process that a test starts compiles epirun anew. Work stealing keeps a file's tests together.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n auto --dist worksteal

test: $(VENV)/.dev ## Run the tests, but for the slow ones
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.dev ## Run those: long fits and searches, random models, and the manual's commands
	$(PYTEST) -m slow

lint: $(VENV)/.dev ## Check style, types and the layers of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy tests/manual
	$(BIN)/lint-imports

docs: $(VENV)/.run ## Rewrite the output and images in the manual; ONLY=guides/fit picks one page
	PYTHONPATH=tests $(BIN)/python -m manual $(ONLY)

bench: $(VENV)/.bench ## Measure speed and accuracy; ONLY=sweeping picks one benchmark
	$(BIN)/python tests/benchmarks/run.py $(ONLY)

train: $(VENV)/.run ## Derive the seasonal forecasts' weights from the public data; takes some minutes
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tuning.fit_seasonal

clean: ## Remove outputs/ and the tools' caches
	rm -rf outputs/* build dist .*_cache
	find epirun tests -name __pycache__ -prune -exec rm -rf {} +

$(call records,$(FROM_DATA)): | data

outputs/%/run.json: $$(call lineage,$$(call scenario,$$*)) $(SOURCE) $(VENV)/.run
	$(BIN)/epirun $(notdir $*) $<

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(VENV)/.run
	$(BIN)/python -m pip install --quiet --only-binary heyoka --editable '.[$*]'
	@touch $@
