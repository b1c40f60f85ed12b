"""The loop measured: against reference files, on the synthetic eye, and over builds."""
