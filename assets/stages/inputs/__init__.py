"""The stages that read and check the project's files."""
