"""Coverage and mutation: how much of the RTL the benches really check."""
