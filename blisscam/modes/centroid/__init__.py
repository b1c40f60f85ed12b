"""The centroid: a pupil position from the sensor itself."""
