"""R's functions, a subject a module. Importing a module offers its functions to expressions."""

from glmlib.language.functions import (  # noqa: F401
    bases,
    contrasts,
    conversions,
    curves,
    cutting,
    dates,
    factors,
    maths,
    numpy_names,
    smooths,
    summaries,
    survival,
    text,
    vectors,
)
