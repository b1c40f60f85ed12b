"""The cocotb benches, laid out like `hw/`. This is the map from features to their tests.

Paths that do not begin with `tests/` are in this folder. The proofs are in `formal/`.

The BlissCam sensor:

- Popcount and θ compare, for all inputs: `pixel_ctrl/test_cell.py`.
- Events, the ADC, and the agreement of the two front ends: `pixel_ctrl/test_front_ends.py`.
- Decoders and output buffer at full size: `pixel_ctrl/test_decoder.py`,
  `pixel_ctrl/test_output_buffer.py`.
- The rate and correlation of the power-up bits: `pixel_ctrl/test_power_up.py`,
  `tests/golden/test_pixel_ctrl.py`.
- Event pooling and the budget: `pixel_ctrl/test_event_pool.py`, `pixel_ctrl/test_rate_table.py`.
- The chip's pixel group and timers: `pixel_ctrl/test_group.py`, `pixel_ctrl/test_timing.py`.
- The systolic array, rounding, and every output of every layer: `systolic/`.
- The compiler, against ONNX Runtime: `tests/learning/test_exports.py`,
  `tests/learning/test_compile.py`.
- Run-length coding and differences: `rle/`, `test_receiver.py`, `tests/loop/test_savings.py`.
- Calibration, ROI reuse, imaging and registers: `test_sensor.py`, `control/test_registers.py`.
- The core behind each front end: `test_core.py`.

The tops:

- The chip top, with its pixels' RTL: `test_chip.py`, `tests/engines/test_chip.py`.
- The camera top, driven by `cocotbext-axi`: `test_camera.py`, `test_camera_modes.py`,
  `test_camera_full_size.py`.
- The receiver, on whole and damaged packets: `test_receiver.py`.
- The imager and events tops: `test_image_sensor.py`, `test_event_sensor.py`.
- S+NPU: `test_sensor_with_npu.py`.

The modes:

- Centroid: `modes/centroid/`, `tests/modes/test_centroid*.py`.
- Events, whose files `faery` must read: `modes/events/`, `tests/modes/test_events.py`.
- Imaging, against `emva1288` and `colour-demosaicing`: `modes/image/`, `tests/modes/test_image.py`.
- Coded exposure, with every RV32I instruction: `modes/coded/`, `tests/modes/test_coded.py`.
- All modes on the full-size RTL: `tests/modes/test_engines.py`.

Links and boards:

- Framing, CRC, and lost or flipped bytes: `link/`, `tests/test_streams.py`,
  `tests/loop/test_endurance.py`.
- CSI-2, against known headers and Python's CRC: `link/test_csi2.py`. We do not use
  `cocotbext-mipi-csi2` 0.2.0 as a reference, because its checksum and ECC are not CSI-2's.
- AXI4-Stream ports: `lib/test_axi.py`.
- The UART with 2 % baud error: `link/`. Each kind of board at its pins: `boards/`.
- A camera on a board's pins, and the boot ROM: `dvp/`, `control/`.
- Whole boards, bitstreams and FPGA netlists: `tests/engines/`. Yosys has no models of the ECP5's
  `DP16KD` and `MULT18X18D`, so `tests/engines/ecp5_cells.py` has ours. PLLs are not simulated.

The host and the exported files:

- The export in FuseSoC, SystemRDL, slang, OpenSTA and Verilator's lint: `tests/flows/test_ip.py`,
  `tests/flows/test_tools.py`.
- The C decoder, under the address sanitiser: `tests/flows/test_c_decoder.py`.
- Segmentation and gaze in the closed loop: `tests/loop/`, `tests/tracking/`.
- OSC and LSL output: `tests/loop/test_outlets.py`.
- Input files and faces: `tests/video/`, `tests/loop/test_real_faces.py`.
- Every released format: `tests/release/`.
- The web pages: `tests/browser/`. These skip without Chromium and the extra `browser`.
- The manual: `tests/test_docs.py`.
"""

import gc

gc.set_threshold(100_000)  # At the default, collecting takes a fifth of a bench's start.
