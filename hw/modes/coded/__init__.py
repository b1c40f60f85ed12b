"""Coded exposure: a mask for each subexposure steers every pixel's charge to one of two taps."""
