# Every target sets up what it needs in .venv, from the versions in requirements.lock.
# With CONDA=1 it uses the active conda environment instead (see environment.yml).

PYTHON ?= python3
DROPS ?= 500
# Only a full run without SETTINGS replaces the committed figures. `make clean` leaves results/ alone.
OUT ?= $(if $(SETTINGS),results/own-settings,$(if $(filter 500,$(DROPS)),figures,results/preview))
ELSEWHERE := $(SETTINGS)$(filter-out 500,$(DROPS))$(filter-out figures,$(OUT))

# A stamp says that packages are installed. Its name holds a checksum of this folder's path, so the
# stamps of a checkout that was copied or renamed do not count.
HERE := $(firstword $(shell pwd -P | cksum))
ifeq ($(CONDA),1)
  ENV := $(or $(CONDA_PREFIX),$(error CONDA=1 needs an active conda environment))
  # Other checkouts may use this environment too, so it only gets the extras' requirements.
  INSTALL = "$(PY)" -c "$$ADD_EXTRAS" "$(EXTRAS_$*)"
  STAMP := build/conda-$(HERE)-$(firstword $(shell printenv CONDA_PREFIX | cksum))
else
  ENV := .venv
  # A .venv from another folder has that folder's paths in its scripts. It is set aside, unchanged.
  CREATE = if test -e .venv && ! "$(PY)" -c "$$IS_OURS" 2>/dev/null; then \
      echo "This .venv was not made for this folder. It is now .venv.old, and a new one is made."; \
      rm -rf .venv.old && mv .venv .venv.old; fi; \
    test -x "$(PY)" -a -x "$(ENV)/bin/pip" || $(PYTHON) -m venv $(ENV)
  PIP = env -u PYTHONPATH "$(PY)" -m pip install --quiet --editable ".$(EXTRAS_$*)"
  # The locked versions have no wheels for some Pythons and processors.
  INSTALL = $(PIP) --only-binary :all: --constraint requirements.lock || { \
    echo "The versions in requirements.lock do not install here, so trying others that do." \
      "The last digits of results may differ from the stored ones."; $(PIP) --prefer-binary; }
  STAMP := .venv/installed-$(HERE)
endif
PY := $(ENV)/bin/python
SCRIPT := "$(PY)" scripts/make.py
WITH_NBVAL := --quiet --nbval --nbval-current-env --numprocesses=2 --dist=loadscope
FOUR := $(patsubst %,notebooks/%.ipynb,convergence battery_vs_rsi se_vs_rsi outage)
PAPER := $(FOUR) notebooks/walkthrough.ipynb notebooks/validation.ipynb
EXTRAS_lab := [lab]
EXTRAS_report := [report]
EXTRAS_dask := [dask]
EXTRAS_dev := [lab,report,dask,dev]

# Whatever an environment has installed, the code that runs is this folder's.
export PYTHONPATH := $(CURDIR)/lib$(if $(PYTHONPATH),:$(PYTHONPATH))
export JUPYTER_PREFER_ENV_PATH := 1
export CELLFREE_CACHE ?= $(CURDIR)/.cache

.PHONY: help install figures studies verify lab report notebooks test test-all test-browser test-install test-oldest lint bench clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-15s %s\n", $$1, $$2}' Makefile

install: $(STAMP)-lab ## Only set up the environment, with JupyterLab

figures: ## Rebuild the paper's four figures (DROPS=30 for a preview; SETTINGS="--aps 32" for your own)
studies: ## Rebuild our further studies (slower; ONLY=search for one)
figures studies: $(STAMP)-$(if $(SCHEDULER),dask,core)
ifeq ($(ELSEWHERE),)
	$(SCRIPT) $@ $(ONLY) $(if $(SCHEDULER),--scheduler "$(SCHEDULER)")
else
	"$(PY)" -m cellfree_energy figures $(ONLY) --out "$(OUT)" --drops "$(DROPS)" $(SETTINGS) \
	  $(if $(filter studies,$@),--studies) $(if $(SCHEDULER),--scheduler "$(SCHEDULER)")
endif

verify: $(STAMP)-core ## Recompute the four figures and compare them with the committed CSVs
	$(SCRIPT) verify $(ONLY) --folder "$(OUT)"

lab: $(STAMP)-lab ## Open the notebooks in JupyterLab
	"$(PY)" -m jupyterlab notebooks/index.ipynb --ServerApp.root_dir=.

report: $(STAMP)-report ## Write the notebooks, claims and docs as offline HTML in build/report
	$(SCRIPT) report --folder build/report

notebooks: $(STAMP)-core ## Execute the notebooks in place, after a change that moves their numbers
	$(SCRIPT) notebooks $(ONLY)

test: lint ## Run ruff, mypy, the tests, and the paper's notebooks against their stored output
	"$(PY)" -m pytest $(WITH_NBVAL) --no-loadscope-reorder tests $(PAPER)

test-all: test ## The same, with all notebooks and the slow tests of commands, kernels and clusters
	"$(PY)" -m pytest $(WITH_NBVAL) $(filter-out $(PAPER),$(wildcard notebooks/*.ipynb)) notebooks/studies
	"$(PY)" -m pytest --quiet --numprocesses=2 tests -m slow

test-browser: ## Drive the explorer and the report in headless Chromium (from PATH, or CHROMIUM=)
test-install: ## Install from a wheel and from a git URL, and use both outside the checkout
test-browser test-install: $(STAMP)-dev
	"$(PY)" -m pytest --quiet tests -m $(@:test-%=%)

test-oldest: $(STAMP)-dev ## Test with the oldest versions that pyproject.toml allows
	"$(PY)" -m uv venv --quiet --clear --python "$(PY)" build/oldest
	"$(PY)" -m uv pip install --quiet --python build/oldest --resolution lowest-direct --editable .
	"$(PY)" -m uv pip install --quiet --python build/oldest hypothesis nbval pytest pytest-xdist
	build/oldest/bin/python -m pytest $(WITH_NBVAL) tests/files tests/plots tests/sweep $(FOUR) \
	  --ignore tests/sweep/test_cluster.py

lint: $(STAMP)-dev ## Run ruff and mypy only
	"$(PY)" -m ruff check .
	"$(PY)" -m ruff format --check .
	"$(PY)" -m mypy

bench: $(STAMP)-core ## Measure speed and memory (ONLY=solvers for one part; AGAINST=commit to compare)
	"$(PY)" benchmarks/$(if $(AGAINST),against_release.py "$(AGAINST)",speed.py) $(ONLY)

clean: ## Delete the cache, the report, what the tests built, and a .venv that was set aside
	rm -rf .cache build/report build/oldest build/screenshots .venv.old

$(STAMP)-%: pyproject.toml requirements.lock
	@$(if $(CREATE),$(PYTHON),"$(PY)") -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
	  "Python 3.11 or newer is needed; name one, as in: make PYTHON=python3.12 figures")'
	@echo "Installing packages into $(ENV)"
	@$(CREATE)
	@$(INSTALL)
	@mkdir -p $(@D) && touch $@

define IS_OURS
import importlib.metadata as installed, json, os, pathlib, sys
from urllib.parse import unquote, urlparse
for one in installed.distributions(name="cellfree-energy"):
    url = json.loads(one.read_text("direct_url.json") or "{}").get("url", "")
    assert os.path.samefile(unquote(urlparse(url).path), ".")
assert sys.prefix.encode() in pathlib.Path(".venv/bin/pip").read_bytes()
endef

define ADD_EXTRAS
import pathlib, subprocess, sys, tomllib
extras = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]["optional-dependencies"]
if wanted := [one for name in sys.argv[1].strip("[]").split(",") if name for one in extras[name]]:
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *wanted], check=True)
endef
export IS_OURS ADD_EXTRAS
