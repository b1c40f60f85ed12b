"""docs/registers.md, written from the register table."""

from golden.camera import OWN_REGISTERS
from golden.config import EVERY_OPTION, Config
from golden.event_sensor import event_registers
from golden.image_sensor import imager_registers
from golden.registers import register_table

_HEAD = """\
# Registers

<!-- `make docs` writes this page from golden/registers.py. -->

The READ and WRITE commands of the [wire format](wire-format.md) reach these, as do `Driver.read`
and `Driver.write` by name. Widths and reset values are those of the default 640×400 build.

- A write with a bit set above the register's width is refused, and changes nothing.
- The sensor does one command at a time, so a write sent during a frame takes effect after it.
- The cycle counters restart with each frame command, include stalls, and wrap. In the
  model, which has no clock, they read 0.
- 0x0E, 0x0F, those from 0x1E to 0x28, those from 0x50 to 0x7F, 0xA8 and 0xA9 exist only in a build
  with their option or [mode](modes.md).
- Those from 0x80 to 0x9F exist only in [the chip](chip.md), and from 0x100 on only in
  [the camera top](integration.md).
- [The imager top](imaging.md) has only 0x00 to 0x03 and those from 0xE0 to 0xEF, and
  [the events top](events.md) only 0x00 to 0x02 and those from 0xF0 to 0xFF.
- CALIBRATE overwrites the rate table. After reset it holds the rates of fair cells.

| Address | Name | Access | Bits | Reset | Meaning |
|---|---|---|--:|--:|---|
"""


def register_page() -> str:
    table = register_table(EVERY_OPTION) | register_table(Config(chip=True)) | OWN_REGISTERS
    table |= imager_registers(Config()) | event_registers(Config())
    return _HEAD + "".join(
        f"| 0x{r.address:02X} | `{r.name}` | {r.access.value} | {r.bits} | {r.reset} "
        f"| {r.meaning} |\n"
        for r in sorted(table.values(), key=lambda register: register.address)
    )


if __name__ == "__main__":
    print(register_page(), end="")
