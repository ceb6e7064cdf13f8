# Smooths, self-starting curves and lme4's spellings. Run in this folder, it writes terms.json.
suppressPackageStartupMessages({library(mgcv); library(lme4)})
d <- read.csv("data.csv", stringsAsFactors = TRUE)
d$rank <- ordered(d$g)
out <- list()

out$gam <- lapply(list(
  c("wave ~ s(x, bs = 'cr')", "gaussian"), c("wave ~ s(x, bs = 'cc', k = 8) + z", "gaussian"),
  c("wave ~ g + s(x, by = g, k = 6)", "gaussian"), c("wave ~ s(x, by = z, bs = 'cr')", "gaussian"),
  c("wave ~ g + s(x) + s(x, by = rank, k = 5)", "gaussian"), c("wave ~ s(x, k = 6, fx = TRUE) + s(z)", "gaussian"),
  c("growth ~ x + s(site, bs = 're')", "gaussian"), c("growth ~ x + s(site, bs = 're') + s(site, x, bs = 're')", "gaussian"),
  c("wave ~ s(x) + gappy", "gaussian"), c("bursts ~ s(x, by = h, bs = 'cr') + h", "poisson"),
  c("spread ~ s(x) + offset(o)", "negative_binomial")
), function(spec) {
  fit <- gam(as.formula(spec[1]), if (spec[2] == "negative_binomial") nb() else spec[2], d, method = "REML")
  at <- predict(fit, se.fit = TRUE)
  list(formula = spec[1], family = spec[2], edf = sum(fit$edf), eta = c(unname(at$fit))[1:20], se = c(unname(at$se.fit))[1:20],
       theta = if (spec[2] == "negative_binomial") fit$family$getTheta(TRUE) else NA)
})

set.seed(1)
x <- rep(c(0.25, 0.5, 1, 2, 3, 4, 6, 8, 11, 14, 18, 24), 2)
out$x <- x
out$nls <- lapply(list(
  list("SSasymp(x, a, b, c)", 30, 5, -1.5), list("SSasymp(x, a, b, c)", -2, 40, -0.5),
  list("SSasympOff(x, a, b, c)", 20, -1.2, 1.5), list("SSasympOrig(x, a, b)", 900, -2),
  list("SSbiexp(x, a, b, c, e)", 20, 0.3, 6, -2.2), list("SSfol(dose, x, a, b, c)", -2.4, 0.4, -3),
  list("SSfpl(x, a, b, c, e)", 3, 40, 8, 2), list("SSfpl(log(x), a, b, c, e)", 90, 10, 1, 0.5),
  list("SSgompertz(x, a, b, c)", 50, 4, 0.75), list("SSlogis(x, a, b, c)", 0.02, 9, 2.5),
  list("SSlogis(x, a, b, c)", 70, 7, -2), list("SSmicmen(x, a, b)", 200, 3),
  list("SSweibull(x, a, b, c, e)", 60, 55, -4, 1.8)
), function(spec) {
  dose <- rep(4, length(x))
  mean <- c(eval(str2lang(spec[[1]]), setNames(spec[-1], c("a", "b", "c", "e")[seq_along(spec[-1])])))
  y <- signif(mean + rnorm(length(x), 0, 0.01 * sd(mean)), 5)
  formula <- as.formula(paste("y ~", spec[[1]]))
  start <- setNames(getInitial(formula, data.frame(x, y, dose)), c("a", "b", "c", "e")[seq_along(spec[-1])])
  fit <- nls(formula, data.frame(x, y, dose), start)
  list(formula = paste("y ~", spec[[1]]), y = y, coef = unname(coef(fit)), se = unname(sqrt(diag(vcov(fit)))))
})
indexed <- nls(positive ~ a[g] * x / (b + x), d, list(a = c(5, 5, 5), b = 0.3), nls.control(tol = 1e-7))
out$indexed <- list(names = names(coef(indexed)), coef = unname(coef(indexed)), se = unname(sqrt(diag(vcov(indexed)))))

out$lmer <- lapply(c("growth ~ 1 | site", "growth ~ x | site", "growth ~ x + (1 | site) - 1", "growth ~ x + (x - 1 | site) + ((1 | site))",
                     "growth ~ x + (1 | site:h)", "growth ~ x + (0 + h | site)",
                     "growth ~ x + offset(o) + (1 + I(x - 1) || site)"),
                   function(formula) list(formula = formula, loglik = c(logLik(suppressMessages(lmer(formula, d))))))
out$against_lm <- anova(lmer(growth ~ x + (1 | site), d), lm(growth ~ x, d))$Chisq[2]

old <- glm(count ~ x + g + offset(o), poisson, d)
out$update <- lapply(c(". ~ . + offset(log(w))", "~ . - 1", "spread ~ .", "I(2 * .) ~ . - g", ". ~ z",
                       ". ~ .^2", ". ~ . * z - x"),
                     function(change) list(change = change, coef = I(unname(coef(update(old, as.formula(change), epsilon = 1e-13))))))
writeLines(jsonlite::toJSON(out, digits = I(10), auto_unbox = TRUE, na = "null", pretty = 1), "terms.json")
