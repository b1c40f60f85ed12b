"""The supporting files of `blisscam verilog`, and its edits to the generated Verilog."""
