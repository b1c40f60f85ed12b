"""Data-AER: events read out through hierarchical token rings."""
