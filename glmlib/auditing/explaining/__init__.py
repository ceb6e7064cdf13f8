"""Why a figure differs: another analysis, or a slip in the printing."""
