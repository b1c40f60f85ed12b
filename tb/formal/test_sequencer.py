import pytest
from amaranth import Cat, Mux, Signal

from golden.config import EVERY_OPTION, Config
from hw.control.dispatcher import Dispatcher
from hw.sequencer import Sequencer
from tb.formal.prover import Proof

BUILDS = pytest.mark.parametrize(
    "config",
    [Config(), EVERY_OPTION, Config(chip=True, centroid=True)],
    ids=["default", "every mode", "chip"],
)


def ends_within(proof, block, job, calls, steps, longest, **waits):
    """However long the other blocks take, a call of ``job`` ends within so many of their answers.

    ``steps`` are the states, by the most answers that can come before them, and ``waits`` what
    some of them wait for beside ``calls``.
    """
    state, answers = proof.states(block), Signal(5)
    answered = Cat(~port.valid | port.ready for port in calls).all()
    answered &= Cat(signal | ~state[name] for name, signal in waits.items()).all()
    leaves = answered & (job.valid | ~state["IDLE"])
    proof.m.d.sync += answers.eq(Mux(job.ready, 0, answers + leaves))
    proof.check(answers < len(steps))
    proof.check(state["IDLE"], when=proof.past(job.ready))
    proof.check(Cat(state.values()).any())
    for name, present in state.items():
        proof.check(answers <= next(n for n, s in enumerate(steps) if name in s), when=present)
    proof.cover(job.ready & (answers >= longest))
    proof.run(3)


@BUILDS
def test_the_sequencer_returns_to_idle(config):
    proof = Proof(s := Sequencer(config))
    steps = ["IDLE", "INFER", "THETA", "SAMPLE", "MODE", "HEADER", "SCAN", "SEND"]
    calls = s.infer, s.choose, s.sample, s.mode.run, s.header, s.scan
    ends_within(proof, s, s.capture, calls, steps, 5, IDLE=s.events_done, SEND=s.sent)


@BUILDS
def test_the_dispatcher_returns_to_idle(config):
    proof = Proof(d := Dispatcher(config))
    steps = ["IDLE", "ACCESS CALIBRATE CAPTURE MODE", "ANSWER REPLY", "DONE"]
    calls = d.requests.access, d.requests.calibrate, d.requests.mode, d.capture, d.reply
    ends_within(proof, d, d.command, calls, steps, 3)
