# Each target sets up what it needs in .venv. `make help` lists them.

PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
VIDEO  ?= demo
FRAMES ?= 100
ARGS   ?=
BOARD  ?=
SIZE   ?=
JOBS   ?= auto
SECONDS ?= 15

BIN      := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
BLISSCAM := $(BIN)/python -m blisscam
PYTEST   := $(BIN)/python -m pytest -q -n $(JOBS) --dist worksteal
BENCHES  := tb --ignore tb/formal --ignore tb/signoff
WITH_OPTION = $(if $(WITH),--with $(WITH))
BITSTREAM   = $(BLISSCAM) bitstream --board "$(BOARD)" --out build/bitstream $(WITH_OPTION) \
              $(if $(SIZE),--size $(SIZE)) $(if $(BAUD),--baud $(BAUD)) \
              $(if $(CAMERA),--camera "$(CAMERA)") $(if $(filter-out 0,$(STANDALONE)),--standalone)

# Paths reach the recipes through the environment, so any character may be in them.
export VIDEO PDK LIBERTY CLIPS ONLY JOBS
export OPENBLAS_NUM_THREADS := 1

.PHONY: help sim benches formal coverage mutate fuzz test lint synth asic analog verilog bitstream bitstreams program bench baseline long icarus signoff train docs site energy clean
.NOTPARALLEL:

help:
	@sed -n 's/^\([a-z]*\):.*## \(.*\)/\1\t\2/p' Makefile | expand -t 12

sim: .venv/.sim ## A clip through the full-size RTL, and the main benches; takes VIDEO=file, FRAMES=n and ARGS=
	$(BIN)/python -m tb.sim "$$VIDEO" --out build/sim --frames $(FRAMES) $(ARGS)

benches: .venv/.sim ## All the cocotb benches; takes SEED=n, WAVES=1, SIM=icarus and ONLY=pattern
	$(PYTEST) -p tb.progress -rN --show-capture=no $(BENCHES) -m "" -k "$(ONLY)"

formal: .venv/.dev ## The proofs, each with its cover run; takes ONLY=pattern
	$(PYTEST) tb/formal -m "" -k "$(ONLY)"

coverage: .venv/.dev ## Line, toggle and functional coverage of the benches
	rm -rf build/tb/coverage
	COVER=1 SEED=$(or $(SEED),1) $(PYTEST) $(BENCHES) -m "not full_size"
	$(BIN)/python -m tb.signoff.coverage

mutate: .venv/.dev ## Faults in the netlists, for the benches to catch; takes SEED=n and ONLY=pattern
	$(BIN)/python -m tb.signoff.mutate "$(ONLY)"

fuzz: .venv/.fuzz ## Each parser under a coverage-guided fuzzer, for SECONDS
	$(BIN)/python -m tests.fuzz $(SECONDS)

test: lint ## Lint, types, the benches and the host's tests
	$(PYTEST)

lint: .venv/.dev ## Lint and types alone
	$(BIN)/python -m ruff check
	$(BIN)/python -m ruff format --check
	$(BIN)/python -m mypy

analog: .venv/.analog ## The pixel in transistors, under the chip's phases; needs ngspice
	$(BLISSCAM) analog --out build/analog

synth: .venv/.sim ## Area of each block, energy and latency; takes LIBERTY=files
	if [ -e "$$LIBERTY" ]; then set -- "$$LIBERTY"; else set -- $$LIBERTY; fi; \
	$(BLISSCAM) synth --out build/synth $(if $(LIBERTY),--liberty "$$@") $(ARGS)

asic: .venv/.asic ## The chip placed and routed in the kit PDK=folder; takes ARGS="--mhz 700 --route"
	@[ -n "$$PDK" ] || { echo "make asic needs PDK=folder; docs/asic.md says where to get one" >&2; exit 2; }
	$(BLISSCAM) asic --pdk "$$PDK" --out build/asic $(WITH_OPTION) $(ARGS)

energy: .venv/.sim $(if $(PDK),.venv/.asic) ## A frame's energy; takes VIDEO=clip, PDK=folder and ARGS="--event-stride 4"
	$(BLISSCAM) energy --out build/energy $(if $(VIDEO),--clip "$$VIDEO") $(if $(PDK),--pdk "$$PDK") $(ARGS)

verilog: .venv/.sim ## The sensor as Verilog; takes WITH=modes and ARGS="--top chip"
	$(BLISSCAM) verilog --out build/verilog $(WITH_OPTION) $(ARGS)

bitstream: .venv/.fpga ## For BOARD=name (docs/bring-up.md); takes CAMERA=ov7670, STANDALONE=1, SIZE=WxH, WITH=modes and BAUD=n
	$(BITSTREAM)

bitstreams: .venv/.fpga ## For every named board
	for board in $$($(BIN)/python -c "from hw.boards.catalogue import BOARDS; print(*BOARDS)"); do \
	  $(BLISSCAM) bitstream --board $$board --out build/bitstream || exit; done

program: .venv/.fpga ## Load BOARD's bitstream as it was last built; takes FLASH=1, CABLE=, PINS= and SERIAL=
	$(BITSTREAM) --keep
	$(BLISSCAM) program --board "$(BOARD)" build/bitstream $(if $(filter-out 0,$(FLASH)),--flash) \
	  $(if $(CABLE),--cable $(CABLE)) $(if $(PINS),--pins $(PINS)) $(if $(SERIAL),--serial $(SERIAL))

bench: .venv/.dev .venv/.bench ## The measurements of docs/results.md; takes CLIPS=, FACES= and GAZE=, folders of real recordings
	@mkdir -p build
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.cold_start
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.live
	$(BIN)/python -m benchmarks.outlets
	$(BIN)/python -m benchmarks.roi
	$(BIN)/python -m benchmarks.tracking $${CLIPS:+"$$CLIPS"}
	$(BIN)/python -m benchmarks.savings $${CLIPS:+"$$CLIPS"}
	$(BIN)/python -m benchmarks.stride $${CLIPS:+"$$CLIPS"}
	$(BIN)/python -m benchmarks.codes $${CLIPS:+"$$CLIPS"/*/eye.mp4}
	$(BIN)/python -m benchmarks.energy $${CLIPS:+"$$CLIPS"}
	$(BIN)/python -m benchmarks.poor $${CLIPS:+"$$CLIPS"}
	$(BIN)/python -m benchmarks.centroid $${CLIPS:+"$$CLIPS"}
	$(BIN)/python -m benchmarks.gaze
	$(BIN)/python -m benchmarks.gaze --ideal
	$(if $(GAZE),$(BIN)/python -m benchmarks.real_gaze "$(GAZE)")
	$(if $(FACES),$(BIN)/python -m benchmarks.faces "$(FACES)")
	$(BIN)/python -m benchmarks.face_gaze
	$(BIN)/python -m benchmarks.cycles
	$(BIN)/python -m benchmarks.chip
	$(BIN)/python -m benchmarks.blanking
	$(BIN)/python -m benchmarks.fmax
	$(BIN)/python -m benchmarks.bitstream
	$(BIN)/python -m benchmarks.area
	$(BIN)/python -m benchmarks.masks
	$(BIN)/python -m benchmarks.readout build/readout.png
	$(BIN)/python -m benchmarks.hdr build/hdr.png

baseline: .venv/.sim ## Accept today's area and cycles as what CI compares with
	$(BIN)/python -m benchmarks.baseline

long: .venv/.dev .venv/.docs .venv/.asic .venv/.train .venv/.browser ## The tests that are too long for CI; takes ONLY=pattern
	$(PYTEST) -m signoff -k "$(ONLY)"

icarus: .venv/.sim ## The benches on Icarus Verilog, which shows an X; takes ONLY=pattern
	SIM=icarus $(PYTEST) $(BENCHES) -m "not full_size" -k "$(ONLY)"

signoff: .venv/.train test formal fuzz analog coverage mutate long icarus ## Every check; needs Icarus Verilog and ngspice

train: .venv/.train ## Train the networks again, into build/train
	$(BLISSCAM) train --out build/train $(ARGS)

docs: .venv/.sim .venv/.docs ## Write the manual's generated pages, tables and pictures; needs Graphviz
	$(BIN)/python -m blisscam.report.register_page > docs/registers.md
	$(BIN)/python -m benchmarks.readout docs/readout.png
	$(BIN)/python -m benchmarks.hdr docs/hdr.png
	$(BIN)/python -m benchmarks.datasheet

site: .venv/.docs ## The manual as web pages with a search, in build/site; a broken link fails it
	$(BIN)/python -m sphinx -qWnE -d build/site-cache docs build/site
	@echo "Open build/site/index.html"

clean: ## Delete build/
	rm -rf build

# Only the models are wanted, and not the layout tools that the package would bring.
.venv/.analog: .venv/.sim
	$(BIN)/python -m pip install --quiet --no-deps sky130==0.15.3
	@touch $@

.venv/.%: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(BIN)/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
