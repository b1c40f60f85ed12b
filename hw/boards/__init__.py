"""The sensor on FPGA boards. Vendor primitives are used only here."""
