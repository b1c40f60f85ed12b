"""The centroid of the dark pixels: a pupil position from the sensor itself."""
