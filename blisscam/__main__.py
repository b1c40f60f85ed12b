import sys

from blisscam.cli import main

sys.exit(main())
