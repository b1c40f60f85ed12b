"""The pixel in transistors, simulated by ngspice under the phases of the RTL."""
