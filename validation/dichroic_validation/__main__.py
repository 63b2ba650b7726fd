"""`python -m dichroic_validation` is the `dichroic` command."""

from dichroic_validation.cli import main

if __name__ == "__main__":
    main()
