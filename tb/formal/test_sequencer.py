import pytest
from amaranth import Cat, Mux, Signal

from golden.config import EVERY_OPTION, Config
from hw.sequencer import Sequencer
from tb.formal.prover import Proof

STEPS = [
    *("IDLE", "ACCESS CALIBRATE EVENTS", "ANSWER INFER", "THETA"),
    *("MODE", "HEADER REPLY", "SCAN", "SEND", "DONE"),
]
"""The states, by the most answers that can come before them."""


@pytest.mark.parametrize("config", [Config(), EVERY_OPTION], ids=["default", "every mode"])
def test_the_sequencer_returns_to_idle(config):
    """However long the other blocks take: a command ends within so many of their answers."""
    proof = Proof(sequencer := Sequencer(config))
    state, answers = proof.states(sequencer), Signal(5)
    calls = [port for port in vars(sequencer).values() if hasattr(port, "ready")]
    answered = (
        Cat(~port.valid | port.ready for port in calls if port is not sequencer.command).all()
        & (sequencer.events_done | ~state["EVENTS"])
        & (sequencer.sent | ~state["SEND"])
    )
    leaves = Mux(state["IDLE"], sequencer.command.valid, answered)
    proof.m.d.sync += answers.eq(Mux(sequencer.command.ready, 0, answers + leaves))
    proof.check(answers < len(STEPS))
    proof.check(state["IDLE"], when=proof.past(sequencer.command.ready))
    proof.check(Cat(state.values()).any())
    for name, present in state.items():
        proof.check(answers <= next(n for n, s in enumerate(STEPS) if name in s), when=present)
    proof.cover(sequencer.command.ready & (answers >= 7))
    proof.run(3)
