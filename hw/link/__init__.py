"""Framing, packets and the physical links: UART, SPI, USB, CSI-2 and the video input."""
