"""A finished layout's clock, slack, area and worst paths: on one screen, a page and in JSON."""

import base64
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from blisscam.errors import plural
from blisscam.files import replacing
from blisscam.flows.asic import black_box
from blisscam.flows.asic.kit import Kit
from blisscam.flows.asic.measured import Measured, read_measured
from blisscam.flows.asic.picture import draw_layout
from blisscam.flows.asic.rams import MappedRam
from blisscam.report.page import write_page
from blisscam.report.sections import Section

FORMAT_VERSION = 1
NOT_DONE = "Sign-off DRC, LVS, antenna repair, pads and scan are not done."


@dataclass(frozen=True)
class Report:
    figures: dict[str, Any]
    """As in report.json."""
    screen: str

    @property
    def faults(self) -> list[str]:
        """The checks that the layout fails, each with its remedy."""
        figures = self.figures
        faults = [
            f"{check} fails by {-slack:.3f} ns, so {remedy}"
            for check, remedy in (("setup", "lower --mhz"), ("hold", "raise hold_margin_ns"))
            if (slack := figures[f"{check}_slack_ns"]) < 0
        ]
        for key, noun, remedy in (
            ("unconstrained_endpoints", "unconstrained endpoint", "see stages/*.unconstrained"),
            ("routing_overflow", "overfull routing track", "lower the kit's utilisation"),
            ("router_violations", "router violation", "lower the kit's utilisation"),
        ):
            if figures[key]:
                faults.append(f"{plural(figures[key], noun)}, so {remedy}")
        return faults


def _last_count(log: Path, pattern: str) -> int:
    return int(re.findall(pattern, log.read_text("utf-8", "replace"), re.M)[-1])


def _blocks(measured: Measured) -> dict[str, dict[str, Any]]:
    """Each block's cell count and areas, with the largest block first."""
    blocks: dict[str, dict[str, Any]] = {}
    for cell in measured.cells:
        block = blocks.setdefault(cell.block, {"cells": 0, "area_um2": 0, "ram_area_um2": 0})
        block["cells"] += not cell.is_macro
        block["ram_area_um2" if cell.is_macro else "area_um2"] += cell.width * cell.height
    for block in blocks.values():
        block |= {key: round(block[key], 2) for key in ("area_um2", "ram_area_um2")}
    return dict(sorted(blocks.items(), key=lambda item: -item[1]["area_um2"]))


def _figures(measured: Measured, kit: Kit, out: Path, *, routed: bool) -> dict[str, Any]:
    blocks = _blocks(measured)
    worst = {path.block: path for path in reversed(measured.paths)}
    violations = r"Number of violations = (\d+)"
    return {
        "kit": kit.name,
        "mhz": round(1000 / measured.period_ns, 2),
        "routed": routed,
        "setup_slack_ns": round(min(measured.setup_ns.values()), 4),
        "hold_slack_ns": round(min(measured.hold_ns.values()), 4),
        "corners": {
            corner: {"setup_slack_ns": round(setup, 4), "hold_slack_ns": round(hold, 4)}
            for (corner, setup), hold in zip(
                measured.setup_ns.items(), measured.hold_ns.values(), strict=True
            )
        },
        "endpoints": len({path.end for path in measured.paths}),
        "unconstrained_endpoints": measured.unconstrained,
        "slew_violations": measured.slow_edges,
        "routing_overflow": _last_count(out / "logs/global_route.log", r"^Total .*/ +(\d+)$"),
        "router_violations": (
            _last_count(out / "logs/detailed_route.log", violations) if routed else None
        ),
        **{
            key: round(sum(block[key] for block in blocks.values()), 2)
            for key in ("cells", "area_um2", "ram_area_um2")
        },
        "die_um": measured.die_um,
        "blocks": blocks,
        "worst_paths": [
            path._asdict() | {"slack_ns": round(path.slack_ns, 4)}
            for path in sorted(worst.values(), key=lambda path: path.slack_ns)
        ],
    }


def _summary(figures: dict[str, Any]) -> Section:
    def slacks(check: str) -> str:
        each = figures["corners"].items()
        return ", ".join(f"{at[f'{check}_slack_ns']:+.3f} {corner}" for corner, at in each)

    rows = [
        ("Clock, MHz", f"{figures['mhz']:g}"),
        ("Setup slack, ns", slacks("setup")),
        ("Hold slack, ns", slacks("hold")),
        ("Unconstrained endpoints", figures["unconstrained_endpoints"]),
        ("Pins over the slew limit", figures["slew_violations"]),
        ("Router violations", figures["router_violations"])
        if figures["routed"]
        else ("Overflow of global routing", figures["routing_overflow"]),
        ("Cells", figures["cells"]),
        ("Area of cells, µm²", round(figures["area_um2"])),
        ("Area of RAMs, µm²", round(figures["ram_area_um2"])),
        ("Die, µm", "{:,.0f} × {:,.0f}".format(*figures["die_um"])),
    ]
    return Section("Result", ("Figure", "Value"), rows)


def _short(pin: str) -> str:
    """A short name for a pin: its port, or its register or RAM with the enclosing instance."""
    name = re.sub(r"(\$reg\w*|(\.bank\[.*)?\.sram)/.*", "", pin)
    return ".".join(name.split(".")[-2:]).removeprefix("core.")


def _by_block(figures: dict[str, Any]) -> Section:
    rows = [
        (
            path["block"],
            round(figures["blocks"].get(path["block"], {}).get("area_um2", 0)),
            f"{path['slack_ns']:+.3f}",
            _short(path["start"]),
            _short(path["end"]),
        )
        for path in figures["worst_paths"]
    ]
    note = "A gate counts with a register that it leads to. A block's listed parts count apart."
    return Section(
        "The worst path into each block", ("Block", "µm²", "Slack, ns", "From", "To"), rows, note
    )


def _ram_note(kit: Kit, rams: list[MappedRam]) -> str:
    if kit.sram or not kit.black_box or not rams:
        return ""
    times = [black_box.access_ns(each.ram, kit.black_box) for each in rams]
    return (
        f"The RAMs are black boxes. Their timing is assumed, at every corner: {min(times):.2f} to "
        f"{max(times):.2f} ns from clock to data by size, {kit.black_box.setup_ns:g} ns of setup "
        f"and {kit.black_box.hold_ns:g} ns of hold. So is their area."
    )


def _ram_figures(kit: Kit, each: MappedRam) -> dict[str, Any]:
    figures = each.ram._asdict() | {"macro": each.macro.name, "macros": each.count}
    if assumed := not kit.sram and kit.black_box:
        times = {"setup_ns": assumed.setup_ns, "hold_ns": assumed.hold_ns}
        figures["assumed"] = {"access_ns": black_box.access_ns(each.ram, assumed)} | times
    return figures


def _rams(rams: list[dict[str, Any]]) -> Section:
    def made_of(ram: dict[str, Any]) -> str:
        if "assumed" in ram:
            return f"a black box, read in {ram['assumed']['access_ns']:.2f} ns"
        return f"{ram['macros']} × {ram['macro']}"

    rows = [(f"{ram['words']}×{ram['bits']}", ram["ports"], made_of(ram)) for ram in rams]
    return Section("Each kind of RAM", ("Words × bits", "Ports", "Made of"), rows)


def write_report(
    measurements: Path, top: str, kit: Kit, rams: list[MappedRam], out: Path, *, routed: bool
) -> Report:
    """Writes report.html, report.json and layout.png."""
    measured = read_measured(measurements)
    figures = {"format_version": FORMAT_VERSION, "top": top}
    figures |= _figures(measured, kit, out, routed=routed)
    figures["rams"] = listed = [_ram_figures(kit, each) for each in rams]
    wires = (
        "extracted after detailed" if routed and kit.extraction_rules else "estimated from global"
    )
    notes = [f"The wires' delays are {wires} routing.", kit.note, _ram_note(kit, rams), NOT_DONE]
    figures["notes"] = notes = list(filter(None, notes))

    title, sections = f"{top} in {kit.name}", [_summary(figures), _by_block(figures)]
    draw_layout(measured, list(_blocks(measured)), title, out / "layout.png")
    write_page(
        out / "report.html",
        "layout.html",
        title=title,
        intro=" ".join(notes),
        picture=base64.b64encode((out / "layout.png").read_bytes()).decode(),
        sections=[(section, None) for section in sections + [_rams(listed)] * bool(rams)],
    )
    with replacing(out / "report.json") as draft:
        draft.write_text(json.dumps(figures, indent=2) + "\n")
    return Report(figures, "\n".join([*map(str, sections), *notes]))
