"""The Verilated chip top with a modelled pixel array, as an engine."""
