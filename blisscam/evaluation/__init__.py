"""How well the loop tracks: against reference files, and against the synthetic eye."""
