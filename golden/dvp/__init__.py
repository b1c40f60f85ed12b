"""A parallel (DVP) camera on a board's pins. docs/board-camera.md describes it."""
