"""The words that stand for a missing value."""

#: In any column.
MISSING = ("", "NA", "N/A", "n/a", "N/a", ".", "NaN", "nan", "#N/A", "<NA>")
#: Among numbers these too, though each could be a real label.
MISSING_NUMBER = (*MISSING, "na", "Na", "NAN", "null", "NULL", "n.a.", "N.A.")
