"""What `blisscam verilog` writes beside the Verilog, and does to it."""
