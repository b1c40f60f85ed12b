"""The run-length code of `golden.rle`, a pixel per clock in each direction."""
