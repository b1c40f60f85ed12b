"""From sparse samples to the pupil, and from the pupil back to the sensor."""
