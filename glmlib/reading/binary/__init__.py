"""Workbooks, and the files in which statistical programs store their data."""
