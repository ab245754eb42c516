"""`python -m lustrum` is the `lustrum` command."""

from lustrum.pipelines.cli import main

if __name__ == "__main__":
    main()
