"""`python -m lustrum` is the `lustrum` command."""

from lustrum.pipelines.cli import main

main()
