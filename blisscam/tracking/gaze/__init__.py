"""From the pupil in a picture to the direction of gaze."""
