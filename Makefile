PYTHON ?= python3
VENV ?= .venv
# Paths for each cell of the paper's tables. The paper used 100.
PATHS ?= 1000
# Give FRESH= to resume a study that was stopped, in place of recomputing it.
FRESH ?= --fresh

BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
DEV_INSTALLED := $(VENV)/.installed-dev
BENCH_VENV := .venv-bench
sweep = $(BIN)/fouinfer sweep configs/$(1).yaml -o results/$(1) $(FRESH) $(2)

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help install test lint tables tables-hurst tables-robustness tables-exact figures \
	figure-limit figure-vanishing figure-mse figure-open-range figure-lemma studies example bench

help: ## List the targets
	@awk -F':.*## ' '/^[a-z-]+:.*## / {printf "  %-18s %s\n", $$1, $$2}' Makefile

install: $(INSTALLED) ## Set up .venv, which holds the fouinfer command

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(INSTALLED): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(DEV_INSTALLED): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $(INSTALLED) $@

test: $(DEV_INSTALLED) ## Run the tests
	$(BIN)/pytest

lint: $(DEV_INSTALLED) ## Run ruff on all code, and mypy on the package
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

tables: tables-hurst tables-robustness ## Recompute the paper's nine tables and compare them

tables-hurst: $(INSTALLED) ## The six tables of the estimate of H
	$(call sweep,paper-hurst,--set paths=$(PATHS))

tables-robustness: $(INSTALLED) ## The three tables of sigma^2 at a wrong H
	$(call sweep,paper-robustness,--set paths=$(PATHS))

tables-exact: $(INSTALLED) ## The grid of the H tables, for the continuous model
	$(call sweep,exact-hurst,--set paths=$(PATHS))

figures: figure-limit figure-vanishing figure-mse figure-open-range figure-lemma ## A figure and a table for each claim

figure-limit: $(INSTALLED) ## The homogenisation limit
	$(call sweep,paper-limit)

figure-vanishing: $(INSTALLED) ## The first theorem
	$(call sweep,paper-vanishing)
	$(call sweep,paper-oversampled)

figure-mse: $(INSTALLED) ## The second theorem, its rate, and Figure 1
	$(call sweep,paper-mse)
	$(call sweep,paper-rates)

figure-open-range: $(INSTALLED) ## The range of alpha that the paper leaves open
	$(call sweep,paper-open-range)

figure-lemma: $(INSTALLED) ## The norm of the inverse covariance
	$(call sweep,paper-lemma)

studies: $(INSTALLED) ## Accuracy and coverage of fit, and of the automatic delta
	$(call sweep,fit-accuracy)
	$(call sweep,fit-selection)
	$(call sweep,fit-wrong-model)
	$(call sweep,auto-delta)

example: $(INSTALLED) ## The README's example and its plot
	$(BIN)/fouinfer simulate -H 0.3 --epsilon 0.01 -T 100 --dt 0.001 --seed 1 \
		| $(BIN)/fouinfer fit - --plot results/example.png

$(BENCH_VENV)/.installed: pyproject.toml benchmarks/peers.txt
	$(PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/pip install --quiet --editable . -r benchmarks/peers.txt
# whittlehurst needs this release, whose pin to NumPy 1 would otherwise rule it out.
	$(BENCH_VENV)/bin/pip install --quiet --no-deps stochastic==0.6.0
	@touch $@

bench: $(BENCH_VENV)/.installed ## Time fouinfer beside its peers, in an environment of their own
	$(BENCH_VENV)/bin/python -m compileall -q fouinfer
	NUMBA_CACHE_DIR=$(BENCH_VENV)/compiled $(BENCH_VENV)/bin/python -m benchmarks results/benchmarks $(ONLY)
