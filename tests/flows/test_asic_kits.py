"""Kit files and the mapping of RAMs, which need neither OpenROAD nor a kit's files."""

import re
from dataclasses import replace

import pytest

from blisscam.errors import BlisscamError
from blisscam.flows import tools
from blisscam.flows.asic.kit import SHIPPED, find_kit, read_kit
from blisscam.flows.asic.rams import map_rams, rams_in
from blisscam.flows.ip.macros import Ram


def empty_kit(name, folder):
    for file in read_kit(SHIPPED[name], folder).names():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).touch()
    return find_kit(folder)


@pytest.mark.parametrize("name", SHIPPED)
def test_a_folder_is_recognised_and_told_which_file_it_lacks(name, tmp_path, refused):
    kit = empty_kit(name, tmp_path)
    assert kit == read_kit(SHIPPED[name], tmp_path)
    (lost := kit.liberty()[-1]).unlink()
    refused(f"{lost.name}, which {kit.name} needs", "asic", "--pdk", tmp_path, "--out", tmp_path)


def test_wrong_options_are_refused(tmp_path, refused):
    command = ("asic", "--out", tmp_path / "out", "--pdk")
    refused("is not a folder", *command, tmp_path / "absent")
    refused("osu018_stdcells.lef for OSU", *command, tmp_path)
    empty_kit("asap7", tmp_path)
    refused("asap7.layermap", *command, tmp_path, "--route")
    refused("use chip, imager, events, front_end", *command, tmp_path, "--top", "gpu")
    refused("are the chip's", *command, tmp_path, "--top", "npu", "--with-pixels")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 2", "format_version must be 1"),
        ("site =", "sight =", "there is no key layout.sight"),
        ('site = "CoreSite"', "", "layout.site is missing"),
        ("mhz = 100", 'mhz = "100"', "mhz must be of type float"),
        ("mhz = 100", "mhz = 0", "mhz must be"),
        ("utilisation = ", "utilisation = 5", "between 0 and 1"),
        ('["Metal3", "Metal2"]', '["Metal3", 2]', "each of layout.pin_layers"),
        ("(?P<bits>", "(", "words and bits"),
        ("corners.slow", "corners.hot", "the same corners"),
        ("[layout]", "[layout", "is no kit file"),
    ],
)
def test_a_wrong_kit_file_is_told_what_is_wrong(old, new, message, tmp_path):
    text = SHIPPED["ihp-sg13g2"].read_text(encoding="utf-8")
    (file := tmp_path / "kit.toml").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(BlisscamError, match=re.escape(message)):
        find_kit(tmp_path, file)


def small_macro(kit, ports):
    """Writes the LEF of a macro of 2×12 bits with IHP's pins, and gives a model of it."""
    name, sides = f"RM_IHPSG13_{ports}P_2x12_test", "AB"[:ports]
    bits = dict.fromkeys(("CLK", "MEN", "WEN", "REN", "ADDR", "DLY", "BIST_EN"), 1)
    bits |= dict.fromkeys(("BM", "DIN", "DOUT"), 12)
    pins = [
        (f"{side}_{pin}", size, "output" if pin == "DOUT" else "input")
        for side in sides
        for pin, size in bits.items()
    ]
    (lef := kit.folder / kit.sram.lef.format(name)).parent.mkdir(parents=True, exist_ok=True)
    listed = "".join(
        f"PIN {pin}[{bit}]\nDIRECTION {way.upper()} ;\n"
        for pin, size, way in pins
        for bit in range(size)
    )
    lef.write_text(f"MACRO {name}\nSIZE {ports} BY 1 ;\n{listed}END {name}\n")
    header = ", ".join(f"{way} [{size - 1}:0] {pin}" for pin, size, way in pins)
    port = """
        always @(posedge X_CLK) if (X_MEN && X_DLY && !X_BIST_EN) begin
          if (X_WEN) words[X_ADDR] <= words[X_ADDR] & ~X_BM | X_DIN & X_BM;
          if (X_REN) X_DOUT <= words[X_ADDR];
        end"""
    body = "".join(port.replace("X_", f"{side}_") for side in sides)
    header = header.replace("output", "output reg")
    return f"module {name} ({header}); reg [11:0] words [0:1]; {body} endmodule\n"


@pytest.mark.parametrize("ram", [Ram(4, 16, 2, 1), Ram(4, 13, 1, 2)], ids=str)
def test_a_ram_that_is_tiled_from_macros_behaves_as_the_exported_one(ram, tmp_path):
    kit = empty_kit("ihp-sg13g2", tmp_path)
    models, exported = small_macro(kit, 1) + small_macro(kit, 2), ram.verilog("x")
    assert rams_in(exported) == {ram.name("x"): ram}
    (mapped,) = map_rams(exported, kit).values()
    assert (mapped.count, mapped.macro.area) == (4, ram.ports)

    def prove(mapped):
        header = exported[: exported.index(";") + 1].replace("output reg", "output")
        tiled = f"{header.replace(ram.name('x'), 'tiled')}\n{mapped.body}endmodule\n"
        (tmp_path / "rams.v").write_text(models + exported.replace("no_rw_check", "a") + tiled)
        same_address = "-set in_read_address in_write_address" * (ram.ports == 1)
        script = f"""
            read_verilog rams.v
            proc; flatten; memory -nordff; opt_clean
            miter -equiv -flatten {ram.name("x")} tiled miter
            sat -seq 4 -set-init-zero {same_address} -prove trigger 0 miter
            """
        return "no model found: SUCCESS" in tools.yosys(script, tmp_path, native=True)

    assert prove(mapped)
    assert not prove(replace(mapped, body=mapped.body.replace("if (read_enable) chosen", "chosen")))
