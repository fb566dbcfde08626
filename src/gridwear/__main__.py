"""`python -m gridwear`."""

from gridwear.cli import main

if __name__ == "__main__":
    main()
