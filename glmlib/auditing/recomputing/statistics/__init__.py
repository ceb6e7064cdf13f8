"""The statistics round a table, each in a program's own form."""
