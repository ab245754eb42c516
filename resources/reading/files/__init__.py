"""The one reader of tables: it gives the clean file's result, or says exactly why not.

unpacking → grids → headers → rows → cells (numbers, labels) → totals
"""
