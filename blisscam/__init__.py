"""The host side of the sensor: video in, engines, tracking, training and tool flows."""

from golden import moved as moved
