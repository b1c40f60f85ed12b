import pytest
from amaranth import Cat, Mux, Signal

from golden.config import EVERY_OPTION, Config
from hw.control.command_port import CommandPort
from hw.control.holdoff import CommandHoldoff, Feedback
from hw.sequencer import Sequencer
from tb.formal.prover import Proof
from tb.stimulus import small_config

DEFAULT = pytest.param(Config(), marks=pytest.mark.signoff)
CHIP = pytest.param(Config(chip=True, centroid=True), marks=pytest.mark.signoff)
BUILDS = pytest.mark.parametrize(
    "config", [DEFAULT, EVERY_OPTION, CHIP], ids=["default", "every mode", "chip"]
)


def ends_within(proof, block, job, requests, steps, longest, **waits):
    """Proves that a request on ``job`` ends after a bounded number of other blocks' replies.

    Those blocks may take any time to reply. ``steps[n]`` names the states that are reached after at
    most n replies. ``waits`` gives the signals that some states wait for, besides ``requests``.
    """
    state, answers = proof.states(block), Signal(5)
    answered = Cat(~port.valid | port.ready for port in requests).all()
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
    requests = s.infer, s.choose, s.sample, s.mode.run, s.header, s.scan
    ends_within(proof, s, s.capture, requests, steps, 5, IDLE=s.events_done, SEND=s.sent)


@BUILDS
def test_the_command_port_answers_every_command(config):
    proof = Proof(port := CommandPort(config, frames=not config.chip))
    steps = ["IDLE", "ACCESS CALIBRATE MODE", "ANSWER REPLY", "DONE"]
    requests = port.control.access, port.control.calibrate, port.control.mode, port.reply
    ends_within(proof, port, port.parser.command, requests, steps, 3)


@pytest.mark.parametrize("feedback", Feedback)
def test_the_holdoff_passes_a_command_in_the_first_cycle_with_no_frame_and_no_sooner(feedback):
    proof = Proof(holdoff := CommandHoldoff(small_config(), feedback=feedback))
    port, core, source = holdoff.port, holdoff.core, holdoff.source
    in_frame, write = source.busy | source.capture.valid, port.access.payload.write
    for asked, passed, held, due in (
        (port.access, core.access, write, ~write | ~in_frame),
        (port.calibrate, core.calibrate, 1, proof.past(source.blocked) & ~in_frame),
    ):
        begun = proof.past(passed.valid & ~passed.ready)
        proof.check(passed.valid, when=asked.valid & (due | begun))
        proof.check(~passed.valid, when=held & in_frame & ~begun)
        proof.check(asked.ready == passed.ready)
        proof.cover(passed.valid & proof.past(asked.valid & ~passed.valid))
    proof.check(source.blocked, when=port.calibrate.valid)
    proof.run(3)
