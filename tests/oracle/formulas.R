# For each formula on standard input: the rows that R keeps, and two sums of each column.
library(splines)
options(contrasts = c("contr.treatment", "contr.treatment"), warn = -1)
icuSetCollate(locale = "en_US")
given <- jsonlite::fromJSON(file("stdin"))
d <- as.data.frame(given$data, check.names = FALSE)
d$f <- factor(d$f, c("mid", "low", "none", "high"))
d$o <- ordered(d$o, c("S", "M", "L"))
d$day <- as.Date(d$day)
for (name in c("k", "n")) d[[name]] <- as.numeric(d[[name]])

# Given an infinite value, R's scale() turns all the others into zeros. We refuse it.
scale <- function(x, ...) if (any(is.infinite(x))) stop() else base::scale(x, ...)

answer <- function(formula) tryCatch({
  frame <- model.frame(as.formula(formula), d, drop.unused.levels = TRUE)
  x <- cbind(model.matrix(attr(frame, "terms"), frame), model.offset(frame))
  stopifnot(nrow(x) > 1, all(is.finite(x)))
  # R drops rows for gaps in a variable that no term is left with. We do not; see docs/from-r.md.
  idle <- rowSums(attr(terms(frame), "factors")) == 0
  idle[attr(terms(frame), "offset")] <- FALSE
  stopifnot(!anyNA(model.frame(as.formula(formula), d, na.action = na.pass)[idle]))
  rows <- as.integer(rownames(frame))
  list(rows = I(rows), sums = I(c(sqrt(rows + 1) %*% x, cos(rows) %*% x)))
}, error = function(e) NULL)
cat(jsonlite::toJSON(lapply(given$formulas, answer), digits = I(12), null = "null"))
