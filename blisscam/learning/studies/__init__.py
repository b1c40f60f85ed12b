"""Measures the tracking loop against reference files, on synthetic eyes, and across builds."""
