"""`python -m timbre_gui` is the `timbre` command."""

import sys

from timbre_gui.launcher import main

if __name__ == "__main__":
    sys.exit(main())
