"""What the pixel array does: events, power-up bits, sampling and the choice of θ."""
