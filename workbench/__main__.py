"""``python -m dlrp`` is the ``dlrp`` command."""

from dlrp.cli import main

if __name__ == "__main__":
    main()
