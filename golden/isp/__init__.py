"""The image signal processor: from raw Bayer codes to an RGB picture."""
