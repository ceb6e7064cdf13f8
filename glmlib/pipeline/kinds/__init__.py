"""The kinds of table and figure. Each class declares, computes, captions and exports one."""
