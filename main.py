"""Start surfscope from a checkout: ``python main.py [FILES] [options]``."""

from viewer.cli import main

if __name__ == "__main__":
    main()
