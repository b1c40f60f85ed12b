"""The tools that turn the RTL into Verilog, simulators and reports."""
