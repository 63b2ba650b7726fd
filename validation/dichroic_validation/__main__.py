"""The `dichroic` command, which is also `python -m dichroic_validation`."""

from dichroic_validation.process import tune_process
from dichroic_validation.stopping import stop_on_signals


def start() -> None:
    stop_on_signals()
    tune_process()
    # Only now, so that Ctrl-C is heard while it loads.
    from dichroic_validation.cli import main

    main()


if __name__ == "__main__":
    start()
