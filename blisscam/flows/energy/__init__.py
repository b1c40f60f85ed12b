"""A model of energy and latency, from counts measured in a run and a table of constants."""
