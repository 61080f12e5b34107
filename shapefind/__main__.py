"""`python -m shapefind`, which is the same as the `shapefind` program."""

from shapefind.cli.main import main

if __name__ == "__main__":
    main()
