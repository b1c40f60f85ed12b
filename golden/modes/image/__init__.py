"""An ordinary camera: from photons to raw Bayer codes, and from those to RGB."""
