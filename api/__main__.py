"""`python -m metrochoice`, for when the `metrochoice` script is not on the path."""

from metrochoice.cli.main import main

if __name__ == "__main__":
    main()
