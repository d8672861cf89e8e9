"""`python -m whrelay_sim` is `whrelay`."""

from .cli import main

if __name__ == "__main__":
    main()
