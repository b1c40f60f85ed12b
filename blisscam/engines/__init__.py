"""Things that behave as the sensor: they take command bytes and give packet bytes."""
