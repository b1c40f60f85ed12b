"""The specification of the sensor: parameters, formats and a bit-exact NumPy model."""

from golden import moved as moved
from golden import namesakes

namesakes.share("golden")
