# Every target sets up what it needs in .venv, from the versions in requirements.lock.
# With CONDA=1 it uses the active conda environment instead (see environment.yml).

PYTHON ?= python3
DROPS ?= 500
# Only a full run without SETTINGS replaces the committed figures.
OUT ?= $(if $(SETTINGS),build/own-settings,$(if $(filter 500,$(DROPS)),figures,build/preview))

ifeq ($(CONDA),1)
  ENV := $(or $(CONDA_PREFIX),$(error CONDA=1 needs an active conda environment))
  INSTALL = "$(PY)" -m pip install --quiet --no-deps --editable .
  STAMP := build/conda-$(notdir $(lastword $(ENV)))
else
  ENV := .venv
  CREATE = test -x "$(PY)" -a -x "$(ENV)/bin/pip" || $(PYTHON) -m venv $(ENV)
  PIP = "$(PY)" -m pip install --quiet --editable ".$(EXTRAS_$*)"
  # The locked versions have no wheels for some Pythons and processors.
  INSTALL = $(PIP) --only-binary :all: --constraint requirements.lock || { \
    echo "The versions in requirements.lock do not install here, so trying others that do." \
      "The last digits of results may differ from the stored ones."; $(PIP) --prefer-binary; }
  STAMP := .venv/installed
endif
PY := $(ENV)/bin/python
BUNDLE := "$(PY)" -m cellfree_energy.bundle
EXTRAS_lab := [lab]
EXTRAS_report := [report]
EXTRAS_dask := [dask]
EXTRAS_dev := [lab,report,dask,dev]

export JUPYTER_PREFER_ENV_PATH := 1
export CELLFREE_CACHE ?= $(CURDIR)/.cache

.PHONY: help figures studies verify lab report notebooks test test-browser test-install lint bench clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-15s %s\n", $$1, $$2}' Makefile

figures: ## Rebuild the paper's four figures (DROPS=30 for a preview; SETTINGS="--aps 32" for your own)
studies: ## Rebuild our further studies (slower; ONLY=search for one)
figures studies: $(STAMP)-$(if $(SCHEDULER),dask,core)
	"$(PY)" -m cellfree_energy figures $(ONLY) --out "$(OUT)" --drops "$(DROPS)" $(SETTINGS) \
	  $(if $(filter studies,$@),--studies) $(if $(SCHEDULER),--scheduler "$(SCHEDULER)")
	@$(if $(SETTINGS),,$(BUNDLE) documents)

verify: $(STAMP)-core ## Recompute the four figures and compare them with the committed CSVs
	$(BUNDLE) verify $(ONLY) --folder "$(OUT)"

lab: $(STAMP)-lab ## Open the notebooks in JupyterLab
	"$(PY)" -m jupyterlab notebooks/index.ipynb --ServerApp.root_dir=.

report: $(STAMP)-report ## Write the notebooks, claims and docs as offline HTML in build/report
	$(BUNDLE) report --folder build/report

notebooks: $(STAMP)-core ## Execute the notebooks in place, after a change that moves their numbers
	$(BUNDLE) notebooks $(ONLY)

test: lint ## Run ruff, mypy, the tests, and the notebooks against their stored output
	"$(PY)" -m pytest --quiet --nbval --nbval-current-env --numprocesses=2 --dist=loadscope

test-browser: ## Drive the explorer and the report in headless Chromium (from PATH, or CHROMIUM=)
test-install: ## Install from a wheel and from a git URL, and use both outside the checkout
test-browser test-install: $(STAMP)-dev
	"$(PY)" -m pytest --quiet tests -m $(@:test-%=%)

lint: $(STAMP)-dev ## Run ruff and mypy only
	"$(PY)" -m ruff check .
	"$(PY)" -m ruff format --check .
	"$(PY)" -m mypy

bench: $(STAMP)-core ## Measure speed and memory (about 15 minutes; ONLY=solvers for one part)
	"$(PY)" benchmarks/speed.py $(ONLY)

clean: ## Delete the cache and the previews
	rm -rf .cache build

$(STAMP)-%: pyproject.toml requirements.lock
	@$(if $(CREATE),$(PYTHON),"$(PY)") -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
	  "Python 3.11 or newer is needed; name one, as in: make PYTHON=python3.12 figures")'
	@echo "Installing packages into $(ENV)"
	@$(CREATE)
	@$(INSTALL)
	@mkdir -p $(@D) && touch $@
