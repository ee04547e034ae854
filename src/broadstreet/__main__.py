"""`python -m broadstreet`, for computers where scripts are not on the path."""

import sys

from broadstreet.cli import main

if __name__ == "__main__":
    sys.exit(main())
