# Every target sets up what it needs. Results go under out/.
PYTHON ?= python3
RANKS ?= 2

BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check --constraint requirements/pinned.txt
RUN := $(BIN)/mpiexec -n $(RANKS) $(BIN)/hpc-lif run
ANALYZE := $(BIN)/hpc-lif analyze
# These targets run on one machine, so MPICH need not look for a network.
export UCX_TLS ?= self,sm

.PHONY: demo test test-slow test-cluster check-nest lint paper studies circuits benchmark env parallel-env clean

demo: env
	$(RUN) jobs/demo.toml -o out/demo.h5
	$(BIN)/hpc-lif summary out/demo.h5
	$(ANALYZE) out/demo.h5 -o out/demo

test: env
	$(BIN)/pytest --numprocesses 2 $(PYTEST_FLAGS)

test-slow: env
	$(BIN)/pytest --numprocesses 2 -m 'slow and not cluster' $(PYTEST_FLAGS)

# Each test has a cluster of its own, and mostly waits.
test-cluster: env
	$(BIN)/pytest --numprocesses 6 -m cluster tests/cluster $(PYTEST_FLAGS)

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A finished job costs a second, and an interrupted one continues, so `make paper` can simply be repeated.
paper: env
	for job in paper paper-full paper-controls paper-isi paper-spikes table1-full table1-diluted; do \
		$(RUN) jobs/$$job.toml -o out/paper/$$job.h5 || exit; done
	$(ANALYZE) out/paper/paper.h5 out/paper/paper-full.h5 -o out/paper/report
	for figure in 1 2 3 4; do \
		$(BIN)/python analysis/figure$$figure.py out/paper/figure$$figure out/paper/paper.h5 out/paper/paper-full.h5 || exit; done
	$(BIN)/python analysis/table1.py out/paper/table1-full.h5 out/paper/table1-diluted.h5 > out/paper/table1.md
	$(BIN)/python analysis/agreement.py out/paper > out/paper/agreement.md
	test -s out/paper/quiet-cell.md || $(BIN)/python analysis/quiet_cell.py > out/paper/quiet-cell.md
	@cat out/paper/agreement.md out/paper/quiet-cell.md out/paper/table1.md

STUDIES := phase-diagram erdos-renyi inhibitory surrogates frozen noise-methods harmonic hysteresis extensivity stable-chaos sparse massive
studies: env
	for job in $(STUDIES); do $(RUN) jobs/$$job.toml -o out/studies/$$job.h5 || exit; done
	for job in $(filter-out sparse massive,$(STUDIES)); do $(ANALYZE) out/studies/$$job.h5 -o out/studies/$$job || exit; done
	$(ANALYZE) out/studies/sparse.h5 out/studies/massive.h5 -o out/studies/sparse
	for grid in time-25 time-50 time-100 time-200 time-400 spikes-100; do \
		$(RUN) jobs/grid.toml -o out/studies/grid-$$grid.h5 --set measure.sampling=$${grid%-*} --set measure.grid_bins=$${grid#*-} || exit; done
	$(BIN)/python analysis/noises.py out/studies | tee out/studies/noises.md

CIRCUITS := brunel brunel-fast brunel-slow brunel-regular ostojic brette-cuba brette-delta
circuits: env
	for job in $(CIRCUITS); do $(RUN) jobs/$$job.toml -o out/circuits/$$job.h5 || exit; \
		$(ANALYZE) out/circuits/$$job.h5 -o out/circuits/$$job || exit; done

check-nest: env .venv-peers/ready
	$(BIN)/python benchmarks/circuits_nest.py

# A row that falls short fails the target, but only after the rest have run.
BENCHMARKS ?= circuits threads spectra floors speed ranks reduction growth memory
benchmark: env check-nest
	status=0; for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py || status=1; done; \
	if grep -qw avx512f /proc/cpuinfo; then echo "Again, with numba set to an AVX2 processor:"; \
		NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= $(BIN)/python benchmarks/speed.py peers plain_map surrogate overhead scaling || status=1; fi; \
	exit $$status

env: .venv/ready
.venv/ready: pyproject.toml requirements/pinned.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python $(PIP) --editable '.[mpich,distributed,dev]'
	touch $@

.venv-peers/ready: requirements/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	touch $@

# h5py built against a system's MPI and parallel HDF5. The defaults suit Debian and Ubuntu, after
#   apt-get install libhdf5-openmpi-dev openmpi-bin pkg-config
# On a cluster, load those modules and run: make parallel-env MPICC=mpicc HDF5_DIR=/where/hdf5/is
MPICC ?= $(shell command -v mpicc.openmpi || echo mpicc)
FIND_HDF5 := $(if $(HDF5_DIR),HDF5_DIR=$(HDF5_DIR),HDF5_PKGCONFIG_NAME=hdf5-openmpi)
parallel-env: .venv-parallel/ready
.venv-parallel/ready: pyproject.toml requirements/pinned.txt
	$(PYTHON) -m venv .venv-parallel
	.venv-parallel/bin/python $(PIP) --upgrade mpi4py numpy cython pkgconfig setuptools wheel
	CC=$(MPICC) CFLAGS='-O1 -g0' HDF5_MPI=ON $(FIND_HDF5) \
		.venv-parallel/bin/python $(PIP) --no-cache-dir --no-build-isolation --no-deps --no-binary h5py h5py
	.venv-parallel/bin/python $(PIP) --editable .
	.venv-parallel/bin/python -c 'import h5py; assert h5py.get_config().mpi'
	touch $@

# Leaves out/ alone: it may hold hours of results.
clean:
	rm -rf .venv .venv-peers .venv-parallel build dist
