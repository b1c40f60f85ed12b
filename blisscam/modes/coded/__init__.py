"""The host's side of the coded exposure: the analog pixels, HDR and depth."""
