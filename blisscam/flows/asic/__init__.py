"""From the exported Verilog to a layout, with Yosys and OpenROAD. docs/asic.md describes it."""
