"""A fuzz target for each parser of ours, with good inputs to start from.

A target takes any bytes. It passes if they are refused in the parser's own way, or if what was
read from them is written as the same bytes again.
"""

import io
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from golden import link, packets, rle
from golden.link import cobs
from golden.link.wire import MAX_RICE, RAW
from golden.modes.coded.huffman import BadDictionary, Dictionary
from golden.sensor import Sensor
from golden.systolic import npu
from golden.systolic.assembler import assemble, disassemble
from golden.systolic.program import Program, ProgramError
from tb import stimulus
from tb.rle import lines

CONFIG = stimulus.small_config()
STORED = Path(__file__).parent.parent / "stored"
RICES = (*range(MAX_RICE + 1), RAW)


def packet(message):
    """Given a right CRC, so that the fuzzer gets beyond it."""
    with suppress(link.DamagedPacket, packets.NewerFormat):
        assert packets.parse(coded := link.frame(message)).to_bytes() == coded


def packet_seeds():
    streams = b"".join(path.read_bytes() for path in sorted(STORED.glob("stream-*.bin")))
    streams += (STORED / "events-1/stream.bin").read_bytes()
    streams += Sensor(CONFIG).feed(stimulus.read(CONFIG, "width"))
    return [link.unframe(coded) for coded in link.Splitter().feed(streams)]


def framing(data):
    with suppress(link.DamagedPacket):
        link.unframe(data)
    assert cobs.decode(cobs.encode(data)) == data


def runs(data):
    """Three bytes give the line's length and the code."""
    length, rice, coded = int.from_bytes(data[:2], "little") + 1, sum(data[2:3]), data[3:]
    rice, bits = RICES[rice // 2 % len(RICES)], 8 + 2 * (rice % 2)
    with suppress(rle.MalformedRuns):
        mask, values = rle.decode(coded, length, rice, bits)
        assert len(mask) == length and rle.encode(mask, values, rice, bits) == coded


def run_seeds():
    return [
        (len(line.mask) - 1).to_bytes(2, "little")
        + bytes([2 * RICES.index(line.rice)])
        + line.coded
        for line in lines.random_lines(np.random.default_rng(0), 8)
    ]


def program_file(data):
    """The archive's arrays are joined by a marker and zipped here, to get beyond its CRCs too."""
    names, archive = sorted(_stored_arrays()), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as npz:
        for name, array in zip(names, data.split(b"<next>"), strict=False):
            npz.writestr(name, array)
    program_archive(archive.getvalue())


def program_archive(data):
    with tempfile.NamedTemporaryFile() as file, suppress(ProgramError):
        Path(file.name).write_bytes(data)
        program_binary(assemble(Program.load(Path(file.name)), CONFIG))


def _stored_arrays():
    with zipfile.ZipFile(STORED / "program-1.npu") as archive:
        return {name: archive.read(name) for name in sorted(archive.namelist())}


def program_binary(image):
    with suppress(ProgramError):
        program = disassemble(image, CONFIG)
        assert npu.infer(program, *np.ones((2, 4, 6), np.int8)).shape == (4,)


def huffman(data):
    """A byte gives the dictionary's length, and what follows that is the codes."""
    body, coded = data[1 : 1 + sum(data[:1])], data[1 + sum(data[:1]) :]
    with suppress(BadDictionary):
        dictionary = Dictionary(body)
        plain, fault = dictionary.decompress(coded, 24)
        assert len(plain) == 24
        assert fault or dictionary.decompress(dictionary.compress(plain), 24) == (plain, fault)


def huffman_seeds():
    dictionary = Dictionary.for_data(plain := b"abracadabra, abracadabra")
    return [bytes([len(dictionary.body)]) + dictionary.body + dictionary.compress(plain)]


TARGETS = {
    huffman: huffman_seeds,
    packet: packet_seeds,
    framing: lambda: [link.frame(message) for message in packet_seeds()],
    runs: run_seeds,
    program_archive: lambda: [(STORED / "program-1.npu").read_bytes()],
    program_file: lambda: [b"<next>".join(_stored_arrays().values())],
    program_binary: lambda: [assemble(Program.load(STORED / "program-1.npu"), CONFIG)],
}
