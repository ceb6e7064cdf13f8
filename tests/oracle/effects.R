# Answers the calls of effects.py with emmeans and marginaleffects: JSON in, JSON out.
suppressPackageStartupMessages({
  for (p in c("MASS", "survival", "splines", "mgcv", "emmeans", "marginaleffects"))
    library(p, character.only = TRUE)
})
emm_options(msg.interaction = FALSE, msg.nesting = FALSE)
asked <- jsonlite::fromJSON(file("stdin"), simplifyDataFrame = FALSE)
tight <- glm.control(1e-10, 200)  # Any tighter, and R no longer sees aliased columns.

# marginaleffects' own method never moves the last coefficient, so its errors are not vcov()'s.
assignInNamespace("set_coef.survreg", function(model, coefs, ...) {
  model$coefficients[] <- coefs[names(model$coefficients)]
  model
}, "marginaleffects")

grid_of <- function(fit, model, options) {
  at <- as.list(options$at)
  # Our convention: an offset stands at its own mean, and not at that of its variable.
  if (grepl("offset", model$r) && is.null(at$trials)) at$trials <- exp(mean(log(d$trials)))
  given <- list(fit, c(options$factors, options$factor), by = options$by, at = at, data = d)
  if (model$has_categories) {
    given$by <- c(given$by, "rank")
    return(do.call(emmeans, c(given, mode = "prob")))
  }
  type <- if (identical(options$scale, "response")) "response" else "link"
  do.call(emmeans, c(given, type = type, lmer.df = "satterthwaite"))
}

two <- function(found) {
  table <- as.data.frame(summary(found))
  unname(as.matrix(table[which(names(table) == "SE") - 1:0]))
}

answer <- function(fit, model, call) {
  options <- call$options
  if (call$kind == "means") return(two(grid_of(fit, model, options)))
  if (call$kind == "contrasts") {
    cells <- grid_of(fit, model, options)
    # Only a log or a logit turns a contrast into a ratio. Any other needs the means themselves.
    if (identical(options$scale, "response") && !model$has_ratios) cells <- regrid(cells)
    # Our convention: the ratios of a logarithm of y + c are those of y + c.
    if (identical(options$scale, "response") && grepl("+ 0.5)", model$r, fixed = TRUE)) {
      logs <- two(contrast(update(cells, predict.type = "link"), options$method))
      return(exp(logs[, 1]) * cbind(1, logs[, 2]))
    }
    return(two(contrast(cells, options$method)))
  }
  rows <- d
  rows[names(options$at)] <- options$at
  type <- model$types[[options$scale]]
  given <- list(fit, newdata = rows, variables = options$variables, type = type)
  given$by <- if (is.null(options$by)) TRUE else c(options$by, if (model$has_categories) "group")
  if (!is.null(model$weights)) given$wts <- model$weights
  if (inherits(fit, "merMod")) given$re.form <- NA
  found <- if (options$comparison == "ratio") do.call(avg_comparisons, c(given, comparison = "ratioavg"))
           else do.call(avg_slopes, c(given, eps = 1e-5, numderiv = list(list("fdcenter", eps = 1e-4))))
  cbind(found$estimate, found$std.error)
}

quietly <- function(code) tryCatch(suppressMessages(suppressWarnings(code)), error = function(e) NULL)
found <- lapply(asked, function(model) {
  d <<- read.csv(text = model$csv, stringsAsFactors = TRUE)
  d$rank <<- factor(d$grade)
  fit <- quietly(eval(str2lang(model$r), globalenv()))
  lapply(model$calls, function(call) if (!is.null(fit)) quietly(answer(fit, model, call)))
})
cat(jsonlite::toJSON(found, digits = I(8), na = "null", null = "null"))
