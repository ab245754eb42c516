"""Workbooks, CSV and GeoJSON for those who will never write SQL. Private."""
