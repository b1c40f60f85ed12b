"""Finds the pupil in the coarse picture. `golden.modes.centroid.search` explains the method."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.modes.centroid.cascade import CASCADE
from golden.modes.centroid.formats import (
    AXIAL,
    CENTRE,
    DIAGONAL,
    DIRECTIONS,
    FIRST_LARGE,
    GATE_RING,
    LEAST_RISE,
    SIZES,
    STEPS,
    Cascade,
    sizes,
    tile_shift,
    tiles,
)
from golden.roi import Roi
from hw.lib.layouts import clipped, request, roi_layout
from hw.lib.pipeline import registered
from hw.modes.centroid.picture import probe_signature

_LATENCY = 4
"""Cycles from issuing a pair's second probe until their difference has been classified."""
_TERM_CYCLES = 2 * len(DIRECTIONS) + _LATENCY + 1


def candidate_layout(config: Config) -> data.StructLayout:
    whole = tiles(Roi.whole(config), config)
    place = {"x": range(whole.width), "y": range(whole.height)}
    return data.StructLayout(place | {"size": range(SIZES.stop)})


class PupilSearch(wiring.Component):
    """Scores each candidate in the tiles of an ROI with a ``cascade``, and keeps the best.

    The outputs are valid from the end of a request on ``run`` until the next request. ``found``
    says that there is a ``pupil``, and ``gate`` is the square round it.

    The first request must be for a ``full_frame``. Such a request needs the ``sure`` score, and its
    ROI bounds all probes until the next such request.

    It reads one tile per clock, has no multiplier, and never stalls. A tile has 7.5 candidates on
    average. A term takes 21 cycles, but most candidates are dropped 6 to 10 cycles into the first.
    """

    def __init__(self, config: Config, cascade: Cascade = CASCADE) -> None:
        self.config, self.cascade = config, cascade
        self._tried = Signal(candidate_layout(config), name="tried")
        self._term = Signal(range(len(cascade.terms)), name="term")
        self._cycle = Signal(range(_TERM_CYCLES), name="cycle")
        arguments = data.StructLayout({"roi": roi_layout(config), "full_frame": 1})
        super().__init__(
            {
                "run": In(request(arguments)),
                "probe": Out(probe_signature(config)),
                "found": Out(1),
                "pupil": Out(candidate_layout(config)),
                "gate": Out(roi_layout(config)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        roi, shift = self.run.payload.roi, tile_shift(self.config)
        box = {corner: roi[corner][shift:] for corner in Roi._fields}
        self._aim_probe(m, box)
        self._sequence(m, box, self._classify(m))

        reach = Array(AXIAL)[self.pupil.size + GATE_RING]
        for axis in "xy":
            first, last, middle = self.gate[f"{axis}0"], self.gate[f"{axis}1"], self.pupil[axis]
            m.d.comb += first.eq(clipped(middle - reach, len(middle)) << shift)
            m.d.comb += last.eq(
                Cat(Const(2**shift - 1, shift), clipped(middle + reach, len(middle)))
            )
        return m

    def _aim_probe(self, m: Module, box: dict[str, Value]) -> None:
        """In each direction the inner probe has the even cycle, and the outer one the odd."""
        terms, outer = self.cascade.terms, self._cycle[0]
        pairs = [pair for t in terms for pair in ((t.inner, 0), (t.outer, t.turn))]
        rings, turns = (
            Array(column)[Cat(outer, self._term)] for column in zip(*pairs, strict=True)
        )
        direction = (self._cycle[1:] + turns)[:3]
        ring = Mux(rings == CENTRE, 0, self._tried.size + rings)[:5]
        reach = registered(m, Mux(direction[0], Array(DIAGONAL)[ring], Array(AXIAL)[ring]), "reach")
        for axis, signs in zip("xy", zip(*DIRECTIONS, strict=True), strict=True):
            sign = registered(m, Value.cast(Array(signs)[direction]), f"{axis}_sign")
            place = self._tried[axis] + Mux(sign[-1], -reach, Mux(sign[0], reach, 0))
            least, most = (Signal.like(self._tried[axis], name=f"{axis}{end}") for end in (0, 1))
            with m.If(self.run.valid & self.run.payload.full_frame):
                m.d.sync += [least.eq(box[f"{axis}0"]), most.eq(box[f"{axis}1"])]
            bounded = Mux(place < least, least, Mux(place > most, most, place))
            m.d.comb += getattr(self.probe, axis).eq(bounded)

    def _classify(self, m: Module) -> Signal:
        """The number of ``STEPS`` that the last difference of two probes reaches."""
        difference = self.probe.level - registered(m, self.probe.level, "inner")
        steps = Signal(range(len(STEPS) + 1))
        m.d.sync += steps.eq(0)
        for number, step in enumerate(STEPS, 1):
            with m.If(difference >= step):
                m.d.sync += steps.eq(number)
        return steps

    def _sequence(self, m: Module, box: dict[str, Value], steps: Signal) -> None:
        cascade, tried, term, cycle = self.cascade, self._tried, self._term, self._cycle
        most = max(map(abs, cascade.starts)) + len(DIRECTIONS) * sum(
            max(map(abs, t.weights)) for t in cascade.terms
        )
        score, record = (Signal(range(-most, most + 1), name=n) for n in ("score", "record"))
        weights = [Array(t.weights)[steps] for t in cascade.terms]
        weighing, ended = cycle[0] & (cycle > _LATENCY), cycle == _TERM_CYCLES - 1
        open_ring = (term == 0) & weighing & (steps <= STEPS.index(LEAST_RISE))
        last_term = term == len(cascade.terms) - 1

        with m.FSM():
            with m.State("IDLE"), m.If(self.run.valid):
                m.d.sync += [tried.x.eq(box["x0"]), tried.y.eq(box["y0"]), tried.size.eq(SIZES[0])]
                m.d.sync += record.eq(Mux(self.run.payload.full_frame, cascade.sure - 1, -1))
                m.d.sync += self.found.eq(0)
                m.next = "SCORE"
            with m.State("SCORE"):
                m.d.sync += cycle.eq(Mux(ended, 0, cycle + 1))
                with m.If(weighing):
                    m.d.sync += score.eq(score + Array(weights)[term])
                with m.Elif((term == 0) & (cycle == 0)):
                    m.d.sync += score.eq(Array((0,) * SIZES[0] + cascade.starts)[tried.size])
                with m.If(ended & last_term & (score > record)):
                    m.d.sync += [record.eq(score), self.pupil.eq(tried), self.found.eq(1)]
                with m.If(open_ring | ended & (last_term | (score < 0))):
                    m.d.sync += [term.eq(0), cycle.eq(0)]
                    self._next_candidate(m, box)
                with m.Elif(ended):
                    m.d.sync += term.eq(term + 1)
            with m.State("DONE"):
                m.d.comb += self.run.ready.eq(1)
                m.next = "IDLE"

    def _next_candidate(self, m: Module, box: dict[str, Value]) -> None:
        tried, largest = self._tried, sizes(tiles(Roi.whole(self.config), self.config))[-1]
        odd = (tried.x | tried.y)[0]
        m.d.sync += tried.size.eq(tried.size + 1)
        with m.If((tried.size == largest) | odd & (tried.size == FIRST_LARGE - 1)):
            m.d.sync += [tried.size.eq(SIZES[0]), tried.y.eq(tried.y + 1)]
            with m.If(tried.y == box["y1"]):
                m.d.sync += [tried.y.eq(box["y0"]), tried.x.eq(tried.x + 1)]
                with m.If(tried.x == box["x1"]):
                    m.next = "DONE"
