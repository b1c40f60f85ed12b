"""`blisscam doctor`

These notes come from the sources of pyserial, openFPGALoader and the drivers. We have not tried
macOS or Windows.

On Linux:

- A board needs a line in `/etc/udev/rules.d/70-blisscam.rules`. This command prints that line.
- The host lowers an FTDI chip's 16 ms latency timer by itself. 6 Mbaud is supported.

On macOS:

- No permissions are needed.
- Apple's FTDI driver cannot run at 6 Mbaud. Its latency timer stays at 16 ms, which lowers the
  frame rate.

On Windows:

- The USB boards request the WinUSB driver by themselves.
- openFPGALoader needs WinUSB on the FTDI chip's first channel. The ULX3S has only one channel, so
  it then has no serial port. Load it with `FLASH=1`, and then restore FTDI's driver.
- FTDI's driver supports 6 Mbaud. Set its latency timer to 1 ms.
- `make` needs a Unix shell, such as MSYS2's. The virtual board is not available.

The USB boards use the ID 1209:0001, which is reserved for testing, so the host also checks the
device's name. An ECPIX-5 that is limited to full speed, as behind an isolator, carries about 1
MB/s.
"""

from argparse import ArgumentParser, Namespace

from blisscam.engines.board import doctor

_SECTIONS = (
    ("Tools", doctor.tools, ""),
    ("Boards", doctor.boards, "none seen; try another cable, or --port virtual to simulate one"),
    ("Serial ports", doctor.ports, "none on USB"),
    ("Cameras", doctor.cameras, "none seen; --camera also takes a clip, or `demo`"),
)


def add_arguments(parser: ArgumentParser) -> None:
    """It has none."""


def main(arguments: Namespace) -> None:
    for title, find, otherwise in _SECTIONS:
        lines = [f"NO  {what}: {remedy}" if remedy else f"ok  {what}" for what, remedy in find()]
        print(title, *(lines or [f"--  {otherwise}"]), sep="\n  ")
