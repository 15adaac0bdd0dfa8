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
FAST_TESTS := toeplitz models simulation files estimation/test_vecchia.py experiments/test_config.py
IN_PARALLEL := --numprocesses auto --maxprocesses 4 --dist worksteal
OLDEST_VENV := .venv-oldest
NEWEST_VENV := .venv-newest
sweep = $(BIN)/fouinfer sweep configs/$(notdir $(1)).yaml -o results/$(1) $(FRESH) $(2)
own_study = $(BIN)/fouinfer sweep $(1).yaml --process $(1).py:$(2) -o results/$(3) $(FRESH) $(4)
# The paper's tables are committed to the digits that every machine agrees on. run.json names the
# installed libraries, so it is not; and a sweep overwrites no file that its run.json does not list.
table = test -e results/$(1)/run.json || rm -rf results/$(1); \
	$(call sweep,$(1),--set paths=$(PATHS) --set digits=5)

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help install test lint tables tables-hurst tables-robustness tables-exact figures \
	figure-limit figure-vanishing figure-mse figure-open-range figure-lemma figure-averaging \
	studies study-named study-bare study-delta study-tracks study-readings study-drift study-hermite league \
	study-assumptions study-exponent study-hu-nualart study-two-scale study-intervals test-windows study-fast-scale shimotsu-phillips example example-report bench test-system test-calibration test-fast test-oldest test-newest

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

test: $(DEV_INSTALLED) ## Run the tests, but for those of the next two targets
	$(BIN)/pytest $(IN_PARALLEL)

test-system: $(DEV_INSTALLED) ## Run the tests with clusters, signals, fresh interpreters and whole guides
# These start the command anew, and some machines keep no byte code unless asked.
	$(BIN)/python -m compileall -q fouinfer
	$(BIN)/pytest $(IN_PARALLEL) -m system

test-calibration: $(DEV_INSTALLED) ## Run the tests that loop over many seeds
	$(BIN)/pytest $(IN_PARALLEL) -m calibration
	FOUINFER_HISTORIES=200 $(BIN)/pytest tests/experiments/test_histories.py

test-fast: $(DEV_INSTALLED) ## Test only the numerics, the readers and the configs
	$(BIN)/pytest $(IN_PARALLEL) $(addprefix tests/,$(FAST_TESTS))

test-oldest: $(BIN)/pip ## Run the tests on the lowest versions that pyproject.toml allows
	$(PYTHON) -m venv $(OLDEST_VENV)
	sed -nE '/^dependencies/,/^dev/s/.*"([a-z0-9-]+)(\[.*\])?>=([0-9.]+)".*/\1==\3/p' pyproject.toml \
		> $(OLDEST_VENV)/floors.txt
	$(OLDEST_VENV)/bin/pip install --quiet --editable '.[dev]' --constraint $(OLDEST_VENV)/floors.txt
	$(OLDEST_VENV)/bin/pytest $(IN_PARALLEL) -m "not calibration"

test-newest: ## Run the tests on the latest versions that PYTHON can install
	$(PYTHON) -m venv $(NEWEST_VENV)
	$(NEWEST_VENV)/bin/pip install --quiet --upgrade --upgrade-strategy eager --editable '.[dev]'
	$(NEWEST_VENV)/bin/pytest $(IN_PARALLEL) -m "not calibration"

test-windows: $(INSTALLED) ## Run the tests and the paper's tables on Windows' Python, under Wine
	sh tests/windows.sh $(BIN) $(ONLY)

lint: $(DEV_INSTALLED) ## Run ruff on all code, and mypy on the package
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

tables: tables-hurst tables-robustness ## Recompute the paper's nine tables, as results/paper/tables.md
	$(BIN)/python -m fouinfer.cli.paper_page $(addprefix results/paper/,paper-hurst paper-robustness tables.md)

tables-hurst: $(INSTALLED) ## The six tables of the estimate of H
	$(call table,paper/paper-hurst)

tables-robustness: $(INSTALLED) ## The three tables of sigma^2 at a wrong H
	$(call table,paper/paper-robustness)

tables-exact: $(INSTALLED) ## The grid of the H tables, for the continuous model
	$(call sweep,paper/exact-hurst,--set paths=$(PATHS))

figures: figure-limit figure-vanishing figure-mse figure-open-range figure-lemma figure-averaging ## A figure and a table for each claim

figure-limit: $(INSTALLED) ## The homogenisation limit
	$(call sweep,paper/paper-limit)

figure-vanishing: $(INSTALLED) ## The first theorem
	$(call sweep,paper/paper-vanishing)
	$(call sweep,paper/paper-oversampled)

figure-mse: $(INSTALLED) ## The second theorem, its rate, and Figure 1
	$(call sweep,paper/paper-mse)
	$(call sweep,paper/paper-rates)

figure-open-range: $(INSTALLED) ## The range of alpha that the paper leaves open
	$(call sweep,paper/paper-open-range)

figure-lemma: $(INSTALLED) ## The norm of the inverse covariance
	$(call sweep,paper/paper-lemma)

figure-averaging: $(INSTALLED) ## Averaging against subsampling and the fit
	$(call sweep,paper/averaging)
	$(call sweep,paper/averaging-open-range)

league: FRESH =
league: $(INSTALLED) ## The classical estimators of H beside ours; a few minutes
	$(call sweep,comparisons/classical)
	$(call sweep,comparisons/league)

study-exponent: $(INSTALLED) ## The exponent of three shapes of power law, beside DFA and local Whittle
	$(call own_study,benchmarks/exponent,power_law,comparisons/exponent,\
		$(addprefix --estimator benchmarks/exponent.py:,bare_fit dfa2 exact_local_whittle))

studies: study-named study-bare study-readings study-assumptions study-delta study-tracks study-drift study-hermite study-fast-scale study-exponent study-intervals study-hu-nualart study-two-scale ## All the studies below; about an hour

study-named: $(INSTALLED) ## Accuracy and coverage of fit with the right model named
	$(call sweep,fit/fit-accuracy)
	$(call sweep,fit/fit-recordings)

study-bare: $(INSTALLED) ## The same with nothing named, on spoilt recordings
	$(call sweep,fit/fit-bare)
	$(call sweep,fit/fit-bare-gaps)
	$(call sweep,fit/fit-bare-short)
	$(call sweep,fit/fit-bare-lengths)
	$(call sweep,fit/fit-hesitant)

study-readings: $(INSTALLED) ## Noise or path, trends, changes and spikes
	$(call own_study,benchmarks/readings,record,fit/readings,--estimator benchmarks/readings.py:bare_fit)

study-assumptions: $(INSTALLED) ## Unlike axes, tracks that move together, and differenced noise
	$(call own_study,benchmarks/assumptions,record,fit/assumptions,--estimator benchmarks/assumptions.py:bare_fit)

study-drift: $(INSTALLED) ## The drift: its accuracy, and its rivals
	$(call sweep,comparisons/drift)
	$(call own_study,benchmarks/drift,slow_equation,fit/drift-accuracy,--estimator benchmarks/drift.py:likelihood)

study-hermite: $(INSTALLED) ## Subsampling on paths that are not Gaussian
	$(call own_study,examples/hermite,hermite,paper/hermite)

study-fast-scale: $(INSTALLED) ## The size and power of tests of epsilon = 0
	$(BIN)/fouinfer sweep examples/fast_scale.yaml -o results/paper/fast-scale $(FRESH) \
		$(addprefix --estimator examples/fast_scale.py:,two_spacings likelihood_ratio)

study-hu-nualart: $(INSTALLED) ## Hu and Nualart's central limit theorem for the rate of an fOU process
	$(BIN)/fouinfer sweep examples/hu_nualart.yaml -o results/theorems/hu-nualart $(FRESH) \
		--estimator examples/hu_nualart.py:ergodic --measure examples/hu_nualart.py:scaled_bias

study-two-scale: $(INSTALLED) ## The drift in Pavliotis and Stuart's two-scale potential
	$(call own_study,examples/two_scale,two_scale,theorems/two-scale,--theory examples/two_scale.py:limits)

shimotsu-phillips: $(INSTALLED) ## Table 1 of Shimotsu and Phillips (2005), beside the published one
	$(call own_study,examples/shimotsu_phillips,integrated,comparisons/shimotsu-phillips,\
		$(addprefix --estimator examples/shimotsu_phillips.py:,elw lw))

study-delta: $(INSTALLED) ## The automatic delta, subsampled and averaged
	$(call sweep,comparisons/auto-delta)
	$(call sweep,comparisons/averaging-hurst)
	$(call sweep,comparisons/compare)

study-intervals: $(INSTALLED) ## How often estimate-h and estimate-sigma cover, with no flags
# estimate-sigma refuses some of these paths, and so the sweep ends with the status 1.
	-$(call own_study,benchmarks/intervals,kinetic_by_spectrum,comparisons/intervals,\
		$(addprefix --estimator benchmarks/intervals.py:,estimate_h sigma_at_true_h sigma_at_estimated_h))

study-tracks: $(INSTALLED) ## A replay of the AnDi challenge
	$(BIN)/python -m benchmarks.andi results/fit/tracks

example: $(INSTALLED) ## The README's pictures
	$(BIN)/python examples/processes.py results/processes.png
	$(BIN)/python examples/subsampling.py results/subsampling.png
	$(BIN)/fouinfer simulate -H 0.3 --epsilon 0.01 -T 100 --dt 0.001 --seed 1 \
		| $(BIN)/fouinfer fit - --plot results/example.png

example-report: $(INSTALLED) ## The picture of the README's report; it needs chromium
	mkdir -p runs
	sed -n '/^# study.yaml/,/^grid/p' README.md > runs/readme.yaml
	$(BIN)/fouinfer sweep runs/readme.yaml -o runs/study --fresh --set hurst=[0.1,0.3,0.7] --set horizon=[10,50]
	$(BIN)/fouinfer report runs/study
	chromium --headless --no-sandbox --hide-scrollbars --window-size=900,650 \
		--screenshot=results/report.png runs/study/report.html

$(BENCH_VENV)/.installed: pyproject.toml benchmarks/peers.txt
	$(PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/pip install --quiet --editable . -r benchmarks/peers.txt
# whittlehurst needs this release, whose pin to NumPy 1 would otherwise rule it out.
	$(BENCH_VENV)/bin/pip install --quiet --no-deps stochastic==0.6.0
	@touch $@

bench: $(BENCH_VENV)/.installed ## Time fouinfer beside its peers, in an environment of their own
	$(BENCH_VENV)/bin/python -m compileall -q fouinfer
	NUMBA_CACHE_DIR=$(BENCH_VENV)/compiled $(BENCH_VENV)/bin/python -m benchmarks results/benchmarks $(ONLY)
