"""Where the real clips and process kits are, if there are any. The benches read this too."""

import os
from pathlib import Path

EYES = Path(os.environ.get("BLISSCAM_EYES", Path(__file__).parents[2] / "shared" / "eyes"))
FACES = Path(os.environ.get("BLISSCAM_FACES", EYES.parent / "faces"))
PDK = Path(os.environ.get("BLISSCAM_PDK", EYES.parent / "pdk"))
