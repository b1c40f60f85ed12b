"""The sensor's packets inside the MIPI CSI-2 packet layer.

Each packet becomes a CSI-2 frame: Frame Start, long packets of one fixed length with a
user-defined data type, and Frame End. Zeros fill the last line, and a reader ignores them.
Most receivers want a picture of a fixed size instead. For them the data type is RAW8, and each
frame has a given number of lines. A packet that is too long for one goes on in the next.
"""

FRAME_START, FRAME_END, RAW8, USER_DATA = 0x00, 0x01, 0x2A, 0x30

ECC_MASKS = (0xF12CB7, 0xF2555B, 0x749A6D, 0xB8E38E, 0xDF03F0, 0xEFFC00)
"""For each parity bit of a header's Hamming code, the header bits that it covers."""


def header(data_id: int, word: int) -> bytes:
    """A short packet, or the head of a long one."""
    bits = data_id | word << 8
    ecc = sum((bits & mask).bit_count() % 2 << index for index, mask in enumerate(ECC_MASKS))
    return bits.to_bytes(3, "little") + bytes([ecc])


def checksum(payload: bytes) -> bytes:
    """x^16 + x^12 + x^5 + 1, lowest bit first, from all ones."""
    crc = 0xFFFF
    for byte in payload:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x8408 * (crc & 1)
    return crc.to_bytes(2, "little")


def wrap(packet: bytes, index: int, line_bytes: int, lines: int | None = None) -> list[bytes]:
    """The CSI-2 packets of a frame, after ``index`` others. Their numbers run from 1 to 65535.

    With ``lines`` it is RAW8, and may take several frames.
    """
    kind, lines = (RAW8, lines) if lines else (USER_DATA, -(-len(packet) // line_bytes))
    size, wrapped = lines * line_bytes, []
    for count, start in enumerate(range(0, len(packet), size), index):
        picture, number = packet[start : start + size].ljust(size, b"\0"), count % 0xFFFF + 1
        rows = (picture[at : at + line_bytes] for at in range(0, size, line_bytes))
        long_packets = (header(kind, line_bytes) + row + checksum(row) for row in rows)
        wrapped += [header(FRAME_START, number), *long_packets, header(FRAME_END, number)]
    return wrapped
