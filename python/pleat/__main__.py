"""The `pleat` command, which `python -m pleat` runs too."""

import signal
import sys

from ._native import command


def main() -> None:
    # Python's own handler would only note the interrupt, for an interpreter that is not running.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(command(["pleat", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
