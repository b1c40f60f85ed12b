"""The register table has room to grow, and refuses a clash."""

from dataclasses import replace

import pytest

from golden.camera import camera_registers
from golden.config import EVERY_OPTION, Config
from golden.registers import SETTING_ADDRESSES, Access, block, by_name, register_table

ROWS = [(f"new_{n}", 1, 0, "") for n in range(len(SETTING_ADDRESSES) + 1)]


@pytest.mark.parametrize(
    "table", [camera_registers(EVERY_OPTION), register_table(Config(chip=True))]
)
def test_further_settings_take_addresses_that_no_build_uses(table):
    used = sum(register.address in SETTING_ADDRESSES for register in table.values())
    further = block(SETTING_ADDRESSES, Access.SETTING, ROWS[:-1])[used:]
    assert len(further) >= 16
    assert len(by_name(*table.values(), *further)) == len(table) + len(further)


def test_one_setting_too_many_is_refused():
    with pytest.raises(ValueError, match=f"no address left for the register {ROWS[-1][0]}"):
        block(SETTING_ADDRESSES, Access.SETTING, ROWS)


@pytest.mark.parametrize("change", [{"name": "other"}, {"address": 0xFF}])
def test_a_second_register_with_one_address_or_name_is_refused(change):
    table = register_table(EVERY_OPTION)
    with pytest.raises(ValueError, match=r"mode at 0x1e and .* clash"):
        by_name(*table.values(), replace(table["mode"], **change))
