"""A seeded renderer of near-eye infrared video, with exact masks, pupil and gaze."""

TRAINING_SEEDS = range(1 << 32, 1 << 33)
"""Training draws its subjects from here. `--seed` has 32 bits, so every demo is unseen."""
