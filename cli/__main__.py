"""`python -m metrochoice.cli`, which is the same as `python -m metrochoice`."""

from metrochoice.cli.main import main

if __name__ == "__main__":
    main()
