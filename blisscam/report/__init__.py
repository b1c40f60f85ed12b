"""What all reports are made of: pages, charts, pictures and tables."""
