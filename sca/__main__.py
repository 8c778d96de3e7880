"""`python -m sca`."""

from sca.cli import main

if __name__ == "__main__":
    main()
