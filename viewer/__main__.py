"""``python -m viewer``, by which a batch starts each check."""

from viewer.cli import main

main()
