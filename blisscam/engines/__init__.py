"""Engines: implementations of the sensor that take command bytes and return packet bytes."""
