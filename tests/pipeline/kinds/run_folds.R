# Runs a page's folds from the top, and writes the numbers in what each one shows.
arguments <- commandArgs(TRUE)

numbers <- function(x) {
  if (inherits(x, "emmGrid")) x <- summary(x)
  if (inherits(x, "summary.multinom")) x <- x[c("coefficients", "standard.errors")]
  if (inherits(x, "summary.survfit")) x <- unclass(x)[c("surv", "std.err", "lower", "upper")]
  if (inherits(x, "summary.survreg")) x <- x$table
  if (inherits(x, "summary.gam")) x <- x$p.table
  if (inherits(x, "summary.vglm")) x <- x@coef3
  if (inherits(x, "VGAManova")) x <- x@Body
  if (any(startsWith(class(x), "summary."))) x <- x$coefficients
  if (inherits(x, c("lm", "polr", "multinom", "coxph"))) x <- x$anova  # The end of a search.
  if (inherits(x, "glm.dose")) x <- list(c(x), attr(x, "SE"))
  if (inherits(x, c("ggplot", "trellis"))) return(NULL)
  if (is.numeric(x)) as.numeric(x) else if (is.list(x)) unlist(lapply(unclass(x), numbers))
}

pdf(NULL)
set.seed(1)
local({
  found <- lapply(jsonlite::fromJSON(arguments[1]), function(source) {
    shown <- tryCatch(
      lapply(parse(text = source, encoding = "UTF-8"), function(statement) {
        capture.output(outcome <- suppressWarnings(withVisible(eval(statement, globalenv()))))
        if (outcome$visible) {
          capture.output(suppressWarnings(print(outcome$value)))
          numbers(outcome$value)
        }
      }),
      error = function(e) e
    )
    if (inherits(shown, "error")) return(list(error = conditionMessage(shown)))
    list(numbers = Filter(is.finite, as.numeric(unlist(shown))))
  })
  jsonlite::write_json(unname(found), arguments[2], digits = NA)
})
