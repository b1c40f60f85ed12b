"""The sensor's RTL, in Amaranth. From `golden` it takes parameters and formats, never behaviour."""

from golden import moved as moved
