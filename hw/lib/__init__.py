"""What any block may use: shapes, pipeline stages, RAMs, arbiters, AXI ports, a clock gate."""
