"""`python -m leadtime_xl`: the command line, for when `leadtime-xl` is not on the PATH."""

import sys

from leadtime_xl.cli import main

if __name__ == "__main__":
    sys.exit(main())
