"""One report, from the start of the process to its end, against R Markdown."""

import tempfile
from pathlib import Path

from benchmarks import builds, in_r
from benchmarks.timing import show, side_by_side

FORMULA = "low ~ age + lwt + factor(race) + smoke + ht + ui"
_PEER = f"""---
title: Births
output: html_document
---
```{{r}}
d <- read.csv("births.csv")
summary(d)
fit <- glm({FORMULA}, binomial, d)
summary(fit)
exp(confint(fit))
drop1(fit, test = "Chisq")
step(fit)
par(mfrow = c(2, 2))
plot(fit)
```
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "births.csv").write_text(in_r.run("write.csv(MASS::birthwt, row.names = FALSE)"))
        (folder / "peer.Rmd").write_text(_PEER)
        asked = "fit", "births.csv", FORMULA, "--family", "binomial", "--report", "ours.html"
        times = side_by_side(
            lambda: builds.run(folder, "glmlib", *asked),
            lambda: in_r.run(f"rmarkdown::render('{folder}/peer.Rmd', quiet = TRUE)"),
            7,
        )
        show("A report on 189 rows, against R Markdown", *times, 0.8)
