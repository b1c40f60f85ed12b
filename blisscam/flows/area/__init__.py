"""Synthesis of the blocks to gates, and the reports made from it."""
