"""A proof must be able to fail."""

import pytest

from blisscam.errors import BlisscamError
from hw.pixel_ctrl.adc import RampCounter
from tb.formal.prover import Proof


@pytest.mark.parametrize("fault", ["false", "vacuous"])
def test_a_bad_proof_fails(fault):
    proof = Proof(ramp := RampCounter(bits=2))
    proof.check(ramp.count < 3)
    proof.assume(~ramp.convert.valid, when=fault == "vacuous")
    proof.cover(ramp.count == 2)
    with pytest.raises(BlisscamError, match="sby failed"):
        proof.run(5, cover_depth=5)
