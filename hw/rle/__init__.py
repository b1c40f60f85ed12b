"""The run-length code of `golden.rle`, at a pixel per clock in each direction.

In these blocks, a line is a whole ROI, column after column.
"""
