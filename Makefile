PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
export FORCE ?= false
# As many runs at once as there are cores, each on one core.
SWEEP := $(BIN)/stdglm-bench -m hydra/launcher=joblib ledger=reports/runs.csv force=$(FORCE)
PYTEST := pytest -n logical --maxprocesses 4 --dist loadfile --no-loadscope-reorder
# The files left out need torch or jax.
QUICK := -m 'not slow' --ignore tests/baselines --ignore tests/models/test_factor.py \
  --ignore tests/models/test_against_nuts.py
CITIES := baden_wuerttemberg edinburgh montreal_2015_2020 paris toronto zurich
FETCHED := $(CITIES) us_sites cambridgeshire philadelphia
PAPER := table1 table2 calibration table3 table4 ladder convergence grid
# Only the modules that are imported get compiled, and each only once.
unexport PYTHONDONTWRITEBYTECODE
export MLFLOW_DISABLE_TELEMETRY := true
export NO_MKDOCS_2_WARNING := 1

.PHONY: install sweep demo lint quick test floors docs pictures verify reproduce leaderboard paper $(PAPER) questions tuning speed cities counters marks short-counts streets montreal data

install: .venv/core

.venv/core: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) -e .
	@$(INSTALL) -e '.[cholmod]' >/dev/null 2>&1 || echo "CHOLMOD needs SuiteSparse and a compiler. Using scipy instead."
	touch $@

.venv/all: .venv/core
	$(INSTALL) -e '.[dev]'
	touch $@

sweep: .venv/core
	$(BIN)/stdglm-bench -m hydra/launcher=joblib +experiment=meshes
	$(BIN)/stdglm-report --scores

demo: .venv/core
	$(BIN)/stdglm data export auckland-gaps --out demo/data
	$(BIN)/stdglm fit demo/data/counts.csv --sites demo/data/sites.csv --out demo/fit --forecast 14
	$(BIN)/stdglm-bench -m hydra/launcher=joblib +experiment=demo
	$(BIN)/stdglm-report --scores
	@echo "The report is demo/fit/report.html, and the MLflow store is mlflow.db."
	@echo "To compare the runs: $(BIN)/mlflow ui --backend-store-uri sqlite:///mlflow.db"

lint: .venv/all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

quick test floors: export OMP_NUM_THREADS := 1

quick: .venv/all
	$(BIN)/$(PYTEST) $(QUICK)

docs: .venv/all
	$(BIN)/mkdocs build --strict

test: .venv/all
	$(MAKE) --jobs 2 --output-sync lint docs
	$(BIN)/stdglm-report --cases
	$(BIN)/$(PYTEST) --durations 15

# The quick tests, with the lowest version of each library that pyproject.toml allows.
floors: .venv/core
	$(INSTALL) uv
	$(BIN)/uv venv --quiet --clear --python $(PYTHON) .venv/floors
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv/floors --resolution lowest-direct -e '.[quick]'
	.venv/floors/bin/$(PYTEST) $(QUICK)

montreal: .venv/core
	for name in montreal montreal-map; do $(BIN)/stdglm data fetch $$name >/dev/null || exit; done

data: montreal
	for name in $(FETCHED); do $(BIN)/stdglm data fetch $$name >/dev/null || exit; done

# It goes on without a data set that cannot be fetched, and counts the rows that this leaves out.
verify: .venv/all
	for name in montreal montreal-map $(FETCHED); do \
	  $(BIN)/stdglm data fetch $$name >/dev/null || echo "Going on without $$name."; done
	$(BIN)/python -m experiments.verify $(if $(SEED),--seed $(SEED)) --only '$(ONLY)' $(MINUTES)

# Each of the following skips the rows that are current, unless FORCE=true.
reproduce: leaderboard paper

leaderboard: .venv/all data
	$(SWEEP) +experiment=leaderboard
	$(SWEEP) +experiment=forecasts
	$(SWEEP) +experiment=slow_methods
	$(BIN)/stdglm-report

paper: $(PAPER)

table1: .venv/core
	$(SWEEP) +experiment=mesh_size
	$(SWEEP) +experiment=gain
	$(BIN)/stdglm-report

table2: .venv/core
	$(SWEEP) +experiment=mesh_size
	$(BIN)/stdglm-report

calibration grid: .venv/core
	$(SWEEP) +experiment=$@
	$(BIN)/stdglm-report

table3: .venv/all montreal
	$(SWEEP) +experiment=table3
	$(SWEEP) +experiment=table3 task.missing=50 model=bktr_paper seed=1,2
	$(SWEEP) +experiment=table3 task.missing=50 model=bayesnf_notebook
	$(SWEEP) +experiment=table3 model=bayesnf model.interactions=false
	$(SWEEP) +experiment=aadb_map
	$(BIN)/stdglm-report

table4: .venv/core montreal
	$(SWEEP) +experiment=ladder model=dense,dense_first_day
	$(BIN)/stdglm-report

ladder: .venv/core montreal
	$(SWEEP) +experiment=ladder
	$(BIN)/stdglm-report

convergence: .venv/core montreal
	$(SWEEP) +experiment=convergence
	$(SWEEP) +experiment=ladder model=dense_first_day
	$(BIN)/stdglm-report

questions: .venv/all data
	$(SWEEP) +experiment=impact
	$(SWEEP) +experiment=trend
	$(SWEEP) +experiment=holidays
	$(BIN)/stdglm-report

cities: .venv/core data
	$(BIN)/python -m experiments.timing.cities command
	$(BIN)/stdglm-report

counters: .venv/core data
	$(SWEEP) +experiment=counters
	$(BIN)/stdglm-report

marks: .venv/core data
	$(SWEEP) +experiment=marks
	$(BIN)/stdglm-report

short-counts: .venv/core data
	$(SWEEP) +experiment=expansion
	$(BIN)/stdglm-report

# TORONTO may name a folder with that city's sites and streets. Without it, its rows stay as they are.
# The runs read it through a link, so that their labels do not depend on where it lies.
COMMA := ,
PLACES := cambridgeshire,philadelphia,us_sites$(if $(TORONTO),$(COMMA)toronto_streets)
streets: .venv/core data
	$(if $(TORONTO),ln -sfn "$(abspath $(TORONTO))" .toronto-streets)
	$(SWEEP) +experiment=streets data=$(PLACES)
	$(SWEEP) +experiment=streets data=$(PLACES) task=quiet_sites seed=0
	$(BIN)/stdglm-report

pictures: .venv/all data
	$(BIN)/python -m experiments.reporting.pictures
	$(BIN)/python -m experiments.reporting.mlflow_pictures

FORECASTER := $(SWEEP) +experiment=tuning_forecasts
BKTR := $(SWEEP) +experiment=tuning model=bktr_tuned model.warmup=250 model.draws=250
tuning: .venv/all data
	$(SWEEP) +experiment=tuning model=day_of_year model.power=1,2
	$(SWEEP) +experiment=tuning model=local_factoring model.nearest=14,28,56
	$(SWEEP) +experiment=tuning model=regression model.ridge=10,30,100
	$(SWEEP) +experiment=tuning model=lightgbm model.trees=300,1000
	$(SWEEP) +experiment=tuning model=saits model.window=14,28,56
	$(SWEEP) +experiment=tuning model=saits model.steps=2400
	$(BKTR) model.rank=3,8,15
	$(BKTR) model.nugget=0.0002,0.05
	$(BKTR) model.temporal_range=30,3000
	$(BKTR) model.temporal_nugget=0.0001,0.1
	$(BKTR) model.temporal_kernel=se model.temporal_range=null model.temporal_nugget=null
	$(FORECASTER) model=recent_weekdays model.weeks=2,3,4
	$(FORECASTER) model=prophet model.changepoint_scale=0.02,0.2
	$(FORECASTER) model=prophet model.changepoint_scale=0.2,0.6 model.widen=1.5
	$(FORECASTER) model=prophet model.yearly=1
	$(BIN)/stdglm-report

speed: .venv/all data
	$(SWEEP) +experiment=speed model=dense,timed_paper_sampler
	$(SWEEP) +experiment=scaling model=dense,sparse
	$(SWEEP) +experiment=scaling data.sites=300 data.days=1000 model=dense,sparse
	$(SWEEP) +experiment=scaling data.sites=3000 model=sparse model.mesh_nodes=112,376,1000
	$(BIN)/python -m experiments.timing.command_times streets-50000 streets-500000 expand-5000 ten-million-rows
	$(BIN)/stdglm-report
