"""The register file alone, where the counters that it reads can hold any value."""

from golden.link.wire import Status
from golden.registers import RATE_BASE, THETAS, Access, register_table
from hw.control.registers import RegisterFile
from tb import stimulus
from tb.bench import Bench, bench_test, now
from tb.runner import run_bench
from tb.sequences import patterns

CONFIG = stimulus.small_config()
TABLE = {r.address: r for r in register_table(CONFIG).values() if r.address < RATE_BASE}
RATES = range(RATE_BASE, RATE_BASE + THETAS)


def make():
    return RegisterFile(CONFIG)


def test_registers():
    run_bench(__name__)


def of_kind(access):
    return [register for register in TABLE.values() if register.access is access]


class Caller:
    def __init__(self, bench):
        self.bench, self.port = bench, bench.driver("access")

    async def __call__(self, address, value=None, dry_run=False):
        """A read, or a write of ``value``. The answer must outlast the call."""
        bench, start, write = self.bench, now(), value is not None
        value = value if write else int(bench.rng.integers(2**32))
        asked = {"write": write, "dry_run": dry_run, "address": address, "value": value}
        await self.port.send(asked)
        assert now() - start == 4
        assert address not in RATES or bench.get("rate_index") == address - RATE_BASE
        answer = Status(bench.get("status")), bench.get("value")
        await bench.cycles(2)
        assert (bench.get("status"), bench.get("value")) == answer
        return answer


@bench_test()
async def reads_every_bit_of_what_it_is_shown(dut):
    access = Caller(bench := await Bench.start(dut, make))
    assert (bench.get("status"), bench.get("value")) == (Status.OK, 0)
    for register in of_kind(Access.CONSTANT):
        assert await access(register.address) == (Status.OK, register.reset)
    for port, kind in (("counters", Access.COUNTER), ("statuses", Access.STATUS)):
        for register in of_kind(kind):
            for value in patterns(bench.rng, register.bits):
                bench.set(
                    **{port: {r.name: ~value for r in of_kind(kind)} | {register.name: value}}
                )
                assert await access(register.address) == (Status.OK, value)
    for address, value in zip(RATES, patterns(bench.rng, len(dut.rate)) * 3, strict=False):
        bench.set(rate=value)
        assert await access(address) == (Status.OK, value)


@bench_test()
async def changes_one_setting_by_a_good_write_and_none_by_a_bad_one(dut):
    access = Caller(bench := await Bench.start(dut, make))
    settings = {register.name: register.reset for register in of_kind(Access.SETTING)}
    bench.expect("rate_write", rates := [])
    for address in range(512):
        register = TABLE.get(address)
        if address in RATES:
            bits = len(dut.rate)
        elif register and register.access is Access.SETTING:
            bits = register.bits
        else:
            assert await access(address, 1) == (Status.BAD_REGISTER, 0)
            assert register or await access(address) == (Status.BAD_REGISTER, 0)
            assert bench.get("settings") == settings
            continue
        for value in bench.rng.permutation(patterns(bench.rng, bits)).tolist():
            assert await access(address, value ^ 1, dry_run=True) == (Status.OK, 0)
            assert bench.get("settings") == settings
            rates += [{"theta": address - RATE_BASE, "rate": value}] * (not register)
            assert await access(address, value) == (Status.OK, 0)
            if register:
                settings[register.name] = value
                assert await access(address) == (Status.OK, value)
            assert bench.get("settings") == settings
        for bit in range(bits, 32):
            assert await access(address, 1 << bit) == (Status.BAD_VALUE, 0)
        assert bits == 32 or await access(address, 1 << bits, True) == (Status.BAD_VALUE, 0)
        assert bench.get("settings") == settings
    await bench.finish()
    await bench.reset()
    await bench.cycles()
    assert bench.get("settings") == {r.name: r.reset for r in of_kind(Access.SETTING)}


@bench_test()
async def counts_frames_through_every_carry(dut):
    access = Caller(bench := await Bench.start(dut, make))
    address = register_table(CONFIG)["frame"].address
    for number in [2**bit - 1 for bit in range(32)] + patterns(bench.rng, 32):
        await access(address, number)
        bench.set(count_frame=1)
        await bench.cycles()
        bench.set(count_frame=0)
        assert await access(address) == (Status.OK, (number + 1) % 2**32)
