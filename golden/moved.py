"""Keeps the import paths of released modules working, in all three packages."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_TABLE = """
    blisscam.board              blisscam.engines.board
    blisscam.board.selftest     blisscam.loop.selftest
    blisscam.board.session      blisscam.loop.board_session
    blisscam.coded              blisscam.modes.coded
    blisscam.coded.depth        blisscam.modes.coded.disparity
    blisscam.coded.hdr          blisscam.modes.coded.radiance
    blisscam.commands           blisscam.cli
    blisscam.compiler           blisscam.learning.compiler
    blisscam.compiler.chain     blisscam.learning.compiler.stages
    blisscam.ellipse            blisscam.tracking.ellipse
    blisscam.energy             blisscam.flows.energy
    blisscam.energy.counts      blisscam.learning.studies.counts
    blisscam.evaluation         blisscam.learning.studies
    blisscam.evaluation.studies blisscam.learning.studies.catalogue
    blisscam.gaze               blisscam.tracking.gaze
    blisscam.live               blisscam.video
    blisscam.live.view          blisscam.loop.live_view
    blisscam.modes.auto_control blisscam.modes.image.auto_control
    blisscam.modes.depth        blisscam.modes.coded.depth
    blisscam.modes.evt          blisscam.modes.events.evt
    blisscam.modes.hdr          blisscam.modes.coded.hdr
    blisscam.modes.two_tap      blisscam.modes.coded.two_tap
    blisscam.report.eval_report blisscam.learning.studies.eval_report
    blisscam.report.panels      blisscam.loop.panels
    blisscam.report.run_report  blisscam.loop.run_report
    blisscam.report.sweep_report blisscam.learning.studies.sweep_report
    blisscam.report.synth_report blisscam.flows.synth_report
    blisscam.results            blisscam.loop.results
    blisscam.run                blisscam.loop.run
    blisscam.sheets             blisscam.files.sheets
    blisscam.synthesis          blisscam.flows.area
    blisscam.synthesis.sweep    blisscam.learning.studies.sweep
    blisscam.synthetic          blisscam.video.synthetic
    blisscam.table              blisscam.report.terminal
    blisscam.thinned            blisscam.tracking.thinned
    blisscam.tracking.masks     blisscam.video.masks
    blisscam.training           blisscam.learning.training
    golden.aer                  golden.modes.events
    golden.centroid             golden.modes.centroid
    golden.centroid.strokes     golden.modes.centroid.search
    golden.cobs                 golden.link.cobs
    golden.coded                golden.modes.coded
    golden.coded.exposure       golden.modes.coded.model
    golden.csi2                 golden.link.csi2
    golden.frame_packet         golden.link.packet
    golden.imager               golden.modes.image
    golden.imager.formats       golden.modes.image.timing
    golden.isp                  golden.modes.image
    golden.modes.centroid.strokes golden.modes.centroid.search
    golden.packet               golden.link.packet
    golden.records              golden.link.records
    golden.wire                 golden.link.wire
    hw.aer                      hw.modes.events
    hw.aer.readout              hw.modes.events.mode
    hw.axi                      hw.lib.axi
    hw.centroid                 hw.modes.centroid
    hw.centroid.strokes         hw.modes.centroid.search
    hw.clock_gate               hw.lib.clock_gate
    hw.coded                    hw.modes.coded
    hw.imager                   hw.modes.image
    hw.isp                      hw.modes.image
    hw.layouts                  hw.lib.layouts
    hw.link.axi_lite            hw.control.axi_lite
    hw.link.between_frames      hw.control.holdoff
    hw.link.bus_port            hw.control.bus_port
    hw.link.commands            hw.control.commands
    hw.link.control             hw.control.interface
    hw.link.dispatcher          hw.control.command_port
    hw.link.registers           hw.control.registers
    hw.link.spi_port            hw.control.spi_port
    hw.mode                     hw.modes.base
    hw.mode_wiring              hw.modes.switch
    hw.modes.centroid.strokes   hw.modes.centroid.search
    hw.pipeline                 hw.lib.pipeline
    hw.ram                      hw.lib.ram
"""
MOVED = dict(map(str.split, _TABLE.strip().splitlines()))
"""From a released path to today's. A package takes its modules along, unless they have a row."""


def present_path(name: str) -> str:
    package, _, module = name.rpartition(".")
    return MOVED.get(name) or (f"{MOVED[package]}.{module}" if package in MOVED else name)


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if (path := present_path(name)) == name:
            return None
        return ModuleSpec(name, self, is_package="__path__" in vars(import_module(path)))

    def exec_module(self, module: ModuleType) -> None:
        """An old module is the present one itself. An old package only stands for its modules."""
        present = import_module(present_path(module.__name__))
        if "__path__" in vars(module):
            vars(module).update({k: v for k, v in vars(present).items() if k.isupper()})
        else:
            sys.modules[module.__name__] = present


sys.meta_path.insert(0, _OldPaths())
