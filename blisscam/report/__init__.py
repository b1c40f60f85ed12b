"""The parts that all reports share: pages, charts, pictures and tables."""
