# Writes R's robust errors, marginal means and average effects for data.csv. Run it in this folder:
#   Rscript marginal.R
suppressPackageStartupMessages({
  for (p in c("MASS", "sandwich", "lmtest", "emmeans", "survival", "nnet", "lme4", "splines", "jsonlite"))
    library(p, character.only = TRUE)
})
d <- read.csv("data.csv", stringsAsFactors = TRUE)
d$block <- factor(ceiling(as.integer(d$site) / c(2, 2, 2, 2, 2, 2, 5, 5, 5, 5, 5, 5, 5, 5, 5)[d$site]) + 3 * (as.integer(d$site) > 6))
d$rank <- factor(d$grade)
holed <- d[!(d$g == "a" & d$h == "u"), ]
tight <- glm.control(1e-14, 100)

# Each is how glmlib is called, and R's fit.
model <- function(fit, type, formula, ...) list(fit = fit, call = list(type = type, formula = formula, ...))
models <- list(
  linear = model(lm(positive ~ g * h + x + I(x^2) + left, d), "lm", "positive ~ g * h + x + I(x^2) + left"),
  weighted = model(lm(positive ~ g + h * gappy, d, weights = w), "lm", "positive ~ g + h * gappy", weights = "w"),
  logged = model(lm(log(positive + 1) ~ g + h + log(x), d), "lm", "log(positive + 1) ~ g + h + log(x)"),
  holed = model(lm(positive ~ g * h + x, holed), "lm", "positive ~ g * h + x", rows = "holed"),
  nested = model(lm(growth ~ block + site + g, d), "lm", "growth ~ block + site + g"),
  logit = model(glm(left ~ g * x + h + ns(z, 3), binomial, d, control = tight), "glm", "left ~ g * x + h + ns(z, 3)", family = "binomial"),
  trials = model(glm(cbind(hits, trials - hits) ~ g + h * x, binomial("probit"), d, control = tight), "glm", "cbind(hits, trials - hits) ~ g + h * x", family = "binomial", link = "probit"),
  rate = model(glm(count ~ g + h + factor(w) + x + offset(log(trials)), poisson, d, control = tight), "glm", "count ~ g + h + factor(w) + x + offset(log(trials))", family = "poisson"),
  quasi = model(glm(spread ~ g * h + x, quasipoisson, d, control = tight), "glm", "spread ~ g * h + x", family = "quasipoisson"),
  gamma = model(glm(positive ~ g + h + x, Gamma, d, control = tight), "glm", "positive ~ g + h + x", family = "gamma"),
  negbin = model(glm.nb(spread ~ g + h + x, d, control = tight), "glm", "spread ~ g + h + x", family = "negative_binomial"),
  weibull = model(survreg(Surv(positive, event) ~ g + h + x, d, control = list(rel.tolerance = 1e-13)), "censored", "positive ~ g + h + x", event = "event"),
  ordinal = model(polr(rank ~ g + h + x, d, Hess = TRUE, control = list(reltol = 1e-15)), "ordinal", "grade ~ g + h + x"),
  multinomial = model(multinom(rank ~ g + h + x, d, Hess = TRUE, reltol = 1e-15, maxit = 1000, trace = FALSE), "multinomial", "grade ~ g + h + x"),
  mixed = model(lmer(growth ~ g + h + x + (1 | site), d, control = lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10))), "mixed", "growth ~ g + h + x + (1 | site)")
)
# polr's information is from differences, good to 2e-4. That of ordinal::clm is exact.
exact <- ordinal::clm(rank ~ g + h + x, data = d, gradTol = 1e-11)
models$ordinal$fit$coefficients[] <- exact$beta
models$ordinal$fit$zeta[] <- exact$alpha
ours <- c(names(exact$beta), names(exact$alpha))
registerS3method("vcov", "polr", function(object, ...) vcov(exact)[ours, ours])

cases <- list()
note <- function(kind, name, options, values) {
  cases[[length(cases) + 1]] <<- list(kind = kind, model = name, options = options, values = values)
}

for (name in c("linear", "weighted", "logit", "trials", "rate", "quasi", "negbin", "weibull", "ordinal")) {
  fit <- models[[name]]$fit
  is_glm <- inherits(fit, "lm")
  for (type in if (is_glm) c("HC0", "HC1", "HC2", "HC3") else "HC0")
    note("cov", name, list(vcov = type), if (is_glm) vcovHC(fit, type) else sandwich(fit))
  for (ways in list("site", c("site", "rater"), c("site", "rater", "w"))) {
    note("cov", name, list(cluster = ways), vcovCL(fit, reformulate(ways)))
    note("cov", name, list(cluster = ways, vcov = "HC1"), vcovCL(fit, reformulate(ways), "HC1"))
  }
}
note("cov", "linear", list(cluster = c("site", "rater"), vcov = "HC3"), vcovCL(models$linear$fit, ~ site + rater, "HC3"))
note("cov", "mixed", list(cluster = "site"), as.matrix(clubSandwich::vcovCR(models$mixed$fit, d$site, "CR1")))
for (name in c("linear", "rate")) {
  fit <- models[[name]]$fit
  dropped <- if (name == "linear") "g:h" else "g"
  test <- waldtest(fit, dropped, vcov = vcovCL(fit, ~site), test = if (name == "linear") "F" else "Chisq")
  note("wald", name, list(term = dropped), unlist(test[2, 3:4], use.names = FALSE))
}

five <- function(found) {
  table <- as.data.frame(summary(found, infer = TRUE))
  at <- which(names(table) == "SE")
  unname(as.matrix(table[c(at - 1, at, at + 2, at + 3, ncol(table))]))
}
grid <- function(name, factors, by = NULL, ...) suppressMessages(suppressWarnings(
  emmeans(models[[name]]$fit, factors, by = by, lmer.df = "satterthwaite", ...)
))
for (name in setdiff(names(models), c("ordinal", "multinomial", "nested"))) {
  note("means", name, list(factors = "g"), five(grid(name, "g", type = "response")))
  note("means", name, list(factors = "g", by = "h", scale = "link"), five(grid(name, "g", "h")))
  note("contrasts", name, list(factor = "g"), five(pairs(grid(name, "g"))))
  cells <- grid(name, "g", "h", type = "response")
  if (name %in% c("trials", "gamma")) cells <- regrid(cells)  # Their links give no ratios.
  note("contrasts", name, list(factor = "g", by = "h", scale = "response"), five(pairs(cells)))
}
for (factor in c("block", "g")) note("means", "nested", list(factors = factor), five(grid("nested", factor)))
note("means", "linear", list(factors = c("g", "x"), at = list(x = c(0.5, 1.5))), five(grid("linear", c("g", "x"), at = list(x = c(0.5, 1.5)))))
for (adjust in c("tukey", "sidak", "bonferroni", "holm", "fdr", "scheffe", "none"))
  note("contrasts", "linear", list(factor = c("g", "h"), adjust = adjust), five(pairs(grid("linear", c("g", "h")), adjust = adjust)))
for (method in c("revpairwise", "trt.vs.ctrl", "consec"))
  note("contrasts", "linear", list(factor = c("g", "h"), method = method), suppressMessages(five(contrast(grid("linear", c("g", "h")), method, adjust = "tukey"))))
note("clustered means", "logit", list(factors = "g"), five(grid("logit", "g", type = "response", vcov. = vcovCL(models$logit$fit, ~site))))
for (name in c("ordinal", "multinomial")) {
  note("means", name, list(factors = "g"), five(grid(name, "rank", "g", mode = "prob")))
  note("contrasts", name, list(factor = "g"), five(pairs(grid(name, "g", "rank", mode = "prob"))))
}

# Average effects from R's own predict(), with errors from a numerical Jacobian.
with_coefficients <- function(fit, b) {
  if (inherits(fit, "polr")) {
    fit$zeta[] <- b[-seq_along(fit$coefficients)]
    fit$coefficients[] <- b[seq_along(fit$coefficients)]
  } else fit$coefficients[] <- b[seq_along(fit$coefficients)]
  fit
}
effect <- function(name, variable, by = NULL, at = NULL, ratio = FALSE) {
  fit <- models[[name]]$fit
  rows <- d[rownames(model.frame(fit)), ]
  size <- if (is.null(weights(fit))) rep(1, nrow(rows)) else weights(fit)
  rows[names(at)] <- at
  groups <- split(seq_len(nrow(rows)), if (is.null(by)) 1 else rows[[by]])
  compute <- function(b) {
    moved <- with_coefficients(fit, b)
    average <- function(values) {
      rows[[variable]][] <- values
      found <- as.matrix(predict(moved, rows, type = if (name == "ordinal") "probs" else "response"))
      unlist(lapply(groups, function(own) colSums(found[own, , drop = FALSE] * size[own]) / sum(size[own])))
    }
    x <- rows[[variable]]
    levels <- if (is.factor(x)) levels(x) else if (variable %in% c("left", "w")) sort(unique(x))
    against <- if (ratio) `/` else `-`
    if (length(levels)) return(unlist(lapply(levels[-1], function(l) against(average(l), average(levels[1])))))
    if (ratio) average(x + 1) / average(x) else (average(x + 1e-4) - average(x - 1e-4)) / 2e-4
  }
  b <- c(coef(fit), fit$zeta, if (name == "weibull") log(fit$scale))
  slopes <- matrix(sapply(seq_along(b), function(j) {
    step <- replace(0 * b, j, 1e-3 * sqrt(vcov(fit)[j, j]))
    (compute(b + step) - compute(b - step)) / (2 * step[j])
  }), ncol = length(b))
  options <- list(variables = variable, by = by, at = at, comparison = if (ratio) "ratio")
  note("effects", name, Filter(length, options), unname(cbind(compute(b), sqrt(rowSums(slopes %*% vcov(fit) * slopes)))))
}
for (name in c("linear", "logged", "logit", "trials", "rate", "quasi", "gamma", "negbin", "weibull", "ordinal")) {
  for (variable in c("g", "x")) {
    effect(name, variable)
    effect(name, variable, by = "h")
    effect(name, variable, ratio = TRUE)
  }
  effect(name, "g", at = list(x = 1.2))
  effect(name, "x", at = list(x = 0.8))
}
effect("linear", "left"); effect("logit", "z"); effect("rate", "w"); effect("weighted", "gappy", by = "h")

found <- list(models = lapply(models, `[[`, "call"), block = as.character(d$block), cases = cases)
lines <- toJSON(found, digits = I(10), auto_unbox = TRUE, na = "null")
writeLines(gsub('},{"kind"', '},\n{"kind"', lines, fixed = TRUE), "marginal.json")
