"""Run the command line as ``python -m gmcop``."""

import sys

from gmcop.cli import main

if __name__ == "__main__":
    sys.exit(main())
