"""A parallel (DVP) camera as the source of frames."""
