import os
import sys
from pathlib import Path

# `python -m` puts the current folder first, where a user's own actors.py would hide ours.
if (
    sys.path[0] == os.getcwd()
    and Path(sys.path[0]).resolve() != Path(__file__).resolve().parents[1]
):
    del sys.path[0]

from margin.cli import main

sys.exit(main())
