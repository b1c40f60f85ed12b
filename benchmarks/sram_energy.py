"""Fits the energy of an access to the Liberty of IHP's SRAM macros, for constants.toml.

python -m benchmarks.sram_energy FOLDER, where FOLDER is the kit `ihp-sg13g2`.
"""

import re
import sys
from pathlib import Path

import numpy as np

_ENERGY = r'"\s*A_MEN\s*&\s*{}A_WEN\s*&\s*{}A_REN\s*".*?rise_power.*?values\s*\(\s*([\d.]+)'


def main(folder: Path) -> None:
    sizes, energies = [], []
    for path in sorted(folder.glob("libs.ref/sg13g2_sram/lib/*_typ_*.lib")):
        words, bits = map(int, re.findall(r"P_(\d+)x(\d+)", path.name)[0])
        patterns = _ENERGY.format("!", ""), _ENERGY.format("", "!")  # A read, and a write.
        sizes.append((1, bits, words * bits / 1e3))
        energies.append(
            np.mean([float(re.findall(p, path.read_text(), re.S)[0]) for p in patterns])
        )
    shares = np.array(sizes) / np.array(energies)[:, None]
    prices = np.linalg.lstsq(shares, np.ones(len(shares)), rcond=None)[0]
    for name, pj in zip(("access", "bit", "kbit"), prices, strict=True):
        print(f"sram_{name}_pj = {pj:.3g}")
    print(
        f"All {len(shares)} macros are within {100 * abs(shares @ prices - 1).max():.0f} % of that."
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
