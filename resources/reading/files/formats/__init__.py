"""A module for each format of file, each giving a `Grid`. The statistical formats go by way of a `CrossTable`."""
