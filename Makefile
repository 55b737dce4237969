# Each target sets up its own environment, and needs only Python 3.11 or later.
PYTHON ?= python3
PYTEST_ARGS ?=

.PHONY: demo test lint benchmark notebooks

demo: .venv/ready
	.venv/bin/bayescluster demo --out demo --overwrite

test: .venv-dev/ready
	.venv-dev/bin/pytest -n auto --maxprocesses 4 $(PYTEST_ARGS)

lint: .venv-dev/ready
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports --no-cache

benchmark: .venv-dev/ready
	.venv-dev/bin/python benchmarks/run.py
	.venv-dev/bin/python benchmarks/fits.py
	.venv-dev/bin/python benchmarks/scan_speed.py
	.venv-dev/bin/python benchmarks/daily_job.py
	.venv-dev/bin/python benchmarks/glm_replicates.py
	.venv-dev/bin/python benchmarks/reading.py
	.venv-dev/bin/python benchmarks/scan_validation.py
	.venv-dev/bin/python benchmarks/validation.py
	.venv-dev/bin/python benchmarks/calibration.py

notebooks: .venv-dev/ready
	.venv-dev/bin/jupyter-execute --inplace --NbClientApp.log_level=WARN notebooks/*.ipynb

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --editable .
	touch $@

.venv-dev/ready: pyproject.toml
	$(PYTHON) -m venv .venv-dev
	.venv-dev/bin/python -m pip install --quiet --editable '.[dev]'
	touch $@
