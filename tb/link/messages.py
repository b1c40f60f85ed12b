"""Messages that try the framing's limits."""


def awkward_messages(rng):
    def filled(length):
        return bytes(rng.integers(1, 256, length).tolist())

    yield from (
        b"\0",
        b"\1",
        b"\xff",
        bytes(9),
        filled(600),
        bytes(rng.integers(3, size=99).tolist()),
    )
    for length in (249, 250, 251, 253, 254, 255):  # With the CRC, these end round a full block.
        yield filled(length)
        yield filled(length) + b"\0" + filled(2)


def payloads(message):
    return [{"byte": byte, "last": int(i == len(message) - 1)} for i, byte in enumerate(message)]
