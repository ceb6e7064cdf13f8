"""The audit of a printed table against its data: what each figure is, and its verdict."""
