# Writes the data and the numbers against which the library is tested. Run it in this folder:
#   Rscript reference.R
suppressPackageStartupMessages({
  for (p in c("MASS", "sandwich", "brglm2", "survival", "nnet", "lme4", "mgcv", "jsonlite"))
    library(p, character.only = TRUE)
})
set.seed(20)
n <- 90
d <- data.frame(x = round(runif(n, 0.2, 2), 3), z = round(rnorm(n), 3),
                g = sample(c("a", "b", "c"), n, TRUE), h = sample(c("u", "v"), n, TRUE),
                w = sample(1:3, n, TRUE), o = round(runif(n, 0, 0.05), 3),
                trials = sample(4:12, n, TRUE), site = rep(sprintf("s%02d", 1:15), each = 6),
                rater = rep(sprintf("r%d", 1:6), 15))
mu <- 3 + 1.5 * d$x + (d$g == "b")
d$positive <- round(rgamma(n, 12, 12 / mu), 3)
d$count <- rpois(n, mu)
d$spread <- rnegbin(n, mu, 3)
d$hits <- rbinom(n, d$trials, 0.2 + 0.2 * d$x)
d$event <- rbinom(n, 1, 0.75)
d$grade <- cut(d$x + 0.5 * d$z + rlogis(n), c(-Inf, 0, 1, 2.2, Inf), labels = FALSE)
d$left <- rbinom(n, 1, plogis(d$x - 1))
d$right <- rbinom(n, 1, plogis(d$x - 1.5 + 1.2 * d$left))
site <- as.integer(factor(d$site))
d$growth <- round(mu + rnorm(15)[site] + rnorm(15)[site] * d$x + rnorm(6)[factor(d$rater)] + rnorm(n, 0, 0.5), 3)
d$wave <- round(sin(4 * d$x) + 0.3 * d$z^2 + rnorm(n, 0, 0.3), 3)
d$bursts <- rpois(n, exp(1.5 + sin(4 * d$x)))
d$gappy <- replace(d$z, c(3, 17, 40), NA)
d$some <- replace(d$w, c(1, 2, 50), 0)
d$split <- as.integer(d$x > 1)
write.csv(d, "data.csv", row.names = FALSE, quote = FALSE)

tight <- glm.control(epsilon = 1e-15, maxit = 500)
loglog <- structure(list(linkfun = function(mu) -log(-log(mu)), linkinv = function(eta) exp(-exp(-eta)),
                         mu.eta = function(eta) exp(-eta - exp(-eta)), valideta = function(eta) TRUE,
                         name = "loglog"), class = "link-glm")
families <- list(gaussian = gaussian, binomial = binomial, poisson = poisson, gamma = Gamma,
                 inverse_gaussian = inverse.gaussian, quasipoisson = quasipoisson, quasibinomial = quasibinomial)
fit_glm <- function(formula, family, link, weights = NULL, control = tight) {
  r_link <- switch(link, loglog = loglog, inverse_square = "1/mu^2", link)
  call <- list(as.formula(formula), data = quote(d), control = control)
  if (!is.null(weights)) call$weights <- as.name(weights)
  if (grepl("poisson|negative", family) && link == "identity") call$start <- c(3, 1.5, 0, 0)
  if (family == "negative_binomial") return(do.call("glm.nb", c(call, link = as.name(link))))
  call$family <- families[[family]](r_link)
  if (link == "inverse_square" || (link %in% c("log", "identity") && family == "binomial"))
    call$start <- c(switch(link, log = -1, identity = 0.4, 0.05), 0, 0, 0)
  # R stops once the deviance is still, which under a non-canonical link is before the estimates are.
  for (pass in 1:12) {
    fit <- do.call("glm", call)
    call$start <- replace(coef(fit), is.na(coef(fit)), 0)
  }
  fit$call$start <- NULL
  fit
}
core <- function(fit) {
  se <- sqrt(diag(vcov(fit)))
  list(coef = unname(coef(fit)), se = unname(se), deviance = deviance(fit), null_deviance = fit$null.deviance,
       df_resid = fit$df.residual, df_null = fit$df.null, dispersion = summary(fit)$dispersion, aic = AIC(fit))
}
case <- function(formula, family, link, weights = NULL, ...) {
  fit <- suppressWarnings(fit_glm(formula, family, link, weights, ...))
  values <- suppressWarnings(core(fit))
  values$theta <- fit$theta
  list(call = c(list(formula = formula, family = family, link = link), weights = weights), values = values)
}
links <- list(gaussian = c("identity", "log", "inverse"), poisson = c("log", "identity", "sqrt"),
              binomial = c("logit", "probit", "cloglog", "loglog", "cauchit", "log", "identity"),
              gamma = c("inverse", "log", "identity"), quasipoisson = c("log", "identity", "sqrt"),
              inverse_gaussian = c("inverse_square", "inverse", "log", "identity"),
              quasibinomial = c("logit", "probit", "cloglog"), negative_binomial = c("log", "identity", "sqrt"))
out <- list(glm = list())
for (family in names(links)) for (link in links[[family]]) for (weights in list(NULL, "w"))
  for (offset in c("", " + offset(o / 10)")) {
    y <- switch(family, binomial = , quasibinomial = "cbind(hits, trials - hits)", poisson = "count",
                quasipoisson = , negative_binomial = "spread", "positive")
    out$glm[[length(out$glm) + 1]] <- case(paste0(y, " ~ x + g", offset), family, link, weights)
  }
for (right in c("g * h", "g / x", "(x + g + h)^2", "g:h - 1", "x + I(x^2)", "poly(x, 3) + factor(w)",
                "0 + g + x:h", "log(x) * g - g", "gappy + g", "relevel(factor(g), ref = 'b')",
                "C(factor(g), contr.sum) * x", "I(x > 1) + scale(z)"))
  out$glm[[length(out$glm) + 1]] <- case(paste("count ~", right), "poisson", "log")
out$glm[[length(out$glm) + 1]] <- case("count ~ x + g + offset(o)", "poisson", "log", "some")
out$glm[[length(out$glm) + 1]] <- case("count ~ x + I(2 * x) + g:h", "poisson", "log", control = glm.control(1e-10))

new <- data.frame(x = c(0.5, 1.5), z = c(0, 1), g = c("a", "c"), h = "u")
# MASS's confint interpolates a coarse profile, so the limits are solved for instead.
profile_limits <- function(fit, j) {
  x <- model.matrix(fit)
  rise <- function(b) (glm.fit(x[, -j], fit$y, fit$prior.weights, offset = b * x[, j], family = fit$family,
                               control = tight)$deviance - deviance(fit)) / summary(fit)$dispersion - qchisq(0.95, 1)
  sapply(c(-4, 4), function(k) uniroot(rise, sort(coef(fit)[j] + c(0, k) * sqrt(vcov(fit)[j, j])), tol = 1e-12)$root)
}
inference <- function(formula, family, link, weights = NULL) {
  fit <- suppressWarnings(fit_glm(formula, family, link, weights))
  test <- if (summary(fit)$dispersion == 1) "Chisq" else "F"
  last <- function(table) table[[ncol(table)]]
  at <- predict(fit, new, se.fit = TRUE)
  suppressWarnings(list(
    call = c(list(formula = formula, family = family, link = link), weights = weights),
    p_values = unname(coef(summary(fit))[, 4]), bic = BIC(fit),
    anova = last(anova(fit, test = test)), anova_chisq = last(anova(fit, test = "Chisq")),
    anova_score = last(anova(fit, test = "Rao")), drop1 = last(drop1(fit, test = test)),
    drop1_chisq = last(drop1(fit, test = "Chisq")), add1 = last(add1(fit, ~ . + h + x:g, test = test)),
    profile = profile_limits(fit, 2), wald = unname(confint.default(fit)[2, ]),
    link = unname(at$fit), link_se = unname(at$se.fit),
    residuals = lapply(c(deviance = "deviance", pearson = "pearson", working = "working", response = "response"),
                       function(type) unname(residuals(fit, type))[1:8]),
    rstandard = unname(rstandard(fit))[1:8], rstudent = unname(rstudent(fit))[1:8],
    leverage = unname(hatvalues(fit))[1:8], cook = unname(cooks.distance(fit))[1:8],
    dfbetas = unname(dfbetas(fit))[1:8, 2], vif = unname(car::vif(fit)[, 1]),
    sandwich = sapply(paste0("HC", 0:3), function(type) unname(diag(vcovHC(fit, type))), simplify = FALSE),
    cluster = sapply(paste0("HC", 0:1), function(type) unname(diag(vcovCL(fit, d$site, type))), simplify = FALSE),
    hypothesis = last(car::linearHypothesis(fit, c("gb = gc", "x = 0.3"), test = test))[2]))
}
out$inference <- list(
  inference("count ~ x + g + z", "poisson", "log"),
  inference("cbind(hits, trials - hits) ~ x + g + z", "binomial", "probit"),
  inference("positive ~ x + g + z", "gamma", "log", "w"),
  inference("spread ~ x + g + z", "quasipoisson", "log"),
  inference("positive ~ x + g + z", "gaussian", "identity", "w"))

full <- glm(count ~ (x + g + z + h)^2, poisson, d)
chosen <- function(fit) list(deviance = deviance(fit), df_resid = fit$df.residual)
out$step <- list(aic = chosen(step(full, trace = 0)), bic = chosen(step(full, trace = 0, k = log(n))),
                 forward = chosen(step(glm(count ~ 1, poisson, d), ~ (x + g + z + h)^2, direction = "forward", trace = 0)))

m <- lm(positive ~ x * g, d)
box <- boxcox(m, lambda = seq(-1, 1.5, 1e-4), plotit = FALSE)
sigma <- 0.5^abs(outer(1:n, 1:n, "-"))
gls <- nlme::gls(positive ~ x, d, nlme::corAR1(0.5, fixed = TRUE), method = "ML")
out$lm <- list(r_squared = summary(m)$r.squared, adj_r_squared = summary(m)$adj.r.squared, f = summary(m)$fstatistic[[1]],
               anova = anova(m)$F[1:3], confint = unname(confint(m)),
               confidence = unname(predict(m, new, interval = "confidence")),
               prediction = unname(predict(m, new, interval = "prediction")),
               cluster = sapply(paste0("HC", 0:3), function(type) unname(diag(vcovCL(m, d$site, type))), simplify = FALSE),
               box_cox = c(box$x[which.max(box$y)], range(box$x[box$y > max(box$y) - qchisq(0.95, 1) / 2])),
               gls = list(coef = unname(coef(gls)), se = unname(sqrt(diag(vcov(gls)))), loglik = c(logLik(gls))))
out$firth <- lapply(c(logit = "logit", probit = "probit"), function(link) {
  fit <- glm(split ~ x + g, binomial(link), d, method = "brglmFit", type = "AS_mean", epsilon = 1e-12, maxit = 5000, slowit = 0.3)
  list(coef = unname(coef(fit)), se = unname(sqrt(diag(vcov(fit)))))
})

basics <- function(fit, coef = stats::coef(fit))
  list(coef = unname(coef), se = unname(sqrt(diag(as.matrix(vcov(fit))))), loglik = c(logLik(fit)), aic = AIC(fit))
curve <- nls(positive ~ a * x / (b + x), d, list(a = 7, b = 0.3), control = list(tol = 1e-8))
rise <- function(b) (deviance(lm(positive ~ 0 + I(x / (b + x)), d)) - deviance(curve)) / sigma(curve)^2 - qt(0.975, n - 2)^2
out$nls <- c(basics(curve), list(profile = sapply(c(0, 1), function(end) uniroot(rise, sort(c(end, coef(curve)[2])), tol = 1e-12)$root)))
out$survreg <- sapply(c("weibull", "lognormal", "exponential", "loglogistic", "gaussian"), simplify = FALSE, function(dist) {
  fit <- survreg(Surv(positive, event) ~ x + g, d, dist = dist, control = survreg.control(rel.tolerance = 1e-13))
  basics(fit, c(coef(fit), if (dist != "exponential") log(fit$scale)))
})
out$polr <- lapply(c(logit = "logistic", probit = "probit", cloglog = "cloglog"), function(method) {
  fit <- polr(factor(grade) ~ x + g, d, w, method = method, Hess = TRUE, control = list(reltol = 1e-15))
  basics(fit, c(coef(fit), fit$zeta))
})
several <- nnet::multinom(factor(grade) ~ x + g, d, w, trace = FALSE, reltol = 1e-15, maxit = 1000)
out$multinom <- basics(several, c(t(coef(several))))
out$binom2 <- lapply(c(separate = FALSE, exchangeable = TRUE), function(same) {
  fit <- VGAM::vglm(cbind(left, right) ~ x, VGAM::binom2.or(exchangeable = same), d, epsilon = 1e-13)
  order <- if (same) c(1, 3, 2) else c(1, 4, 2, 5, 3)
  list(coef = unname(VGAM::coefvlm(fit))[order], se = unname(sqrt(diag(VGAM::vcovvlm(fit))))[order], loglik = VGAM::logLik.vlm(fit))
})
out$lmer <- list()
for (random in c("(1 | site)", "(x | site)", "(x || site)", "(1 | site) + (1 | rater)", "(1 | site/h)")) for (reml in c(TRUE, FALSE)) {
  formula <- paste("growth ~ x + g +", random)
  fit <- suppressMessages(lmer(formula, d, REML = reml, control = lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10))))
  out$lmer[[length(out$lmer) + 1]] <- c(list(formula = formula, reml = reml, sigma = sigma(fit), singular = isSingular(fit),
    fitted = unname(fitted(fit))[1:8], leverage = unname(hatvalues(fit))[1:8]), basics(fit, fixef(fit)))
}
out$gam <- lapply(list(c("wave ~ s(x) + s(z) + g", "gaussian", "identity"), c("bursts ~ s(x) + z", "poisson", "log"),
                       c("positive ~ s(z) + s(x)", "gamma", "log"), c("left ~ s(x) + z", "binomial", "logit")), function(spec) {
  fit <- gam(as.formula(spec[1]), do.call(families[[spec[2]]], list(link = spec[3])), d, method = "REML")
  at <- predict(fit, se.fit = TRUE)
  list(formula = spec[1], family = spec[2], link = spec[3], edf = sum(fit$edf), eta = c(unname(at$fit)), se = c(unname(at$se.fit)))
})

counts <- matrix(c(7, 2, 4, 3, 6, 2, 1, 5, 8, 2, 0, 4), 3)
two <- matrix(c(12, 5, 7, 14), 2)
cube <- array(c(11, 7, 5, 13, 9, 4, 8, 15, 6, 10, 3, 12), c(2, 2, 3))
out$tables <- list(pearson = suppressWarnings(chisq.test(counts))$statistic[[1]], exact = fisher.test(counts)$p.value,
                   adjusted = suppressWarnings(chisq.test(counts))$stdres,
                   tau_b = cor(rep(row(counts), counts), rep(col(counts), counts), method = "kendall"),
                   two = sapply(c("two.sided", "greater", "less"), function(side) fisher.test(two, alternative = side)$p.value),
                   wilson = c(prop.test(12, 19, correct = FALSE)$conf.int),
                   three_way = sapply(list(list(1, 2, 3), list(1:2, 3), list(c(1, 3), 2), list(2:3, 1), list(c(1, 3), 2:3),
                                           list(1:2, 2:3), list(1:2, c(1, 3)), list(1:2, c(1, 3), 2:3)),
                                      function(margins) loglin(cube, margins, eps = 1e-12, iter = 500, print = FALSE)$lrt))
out$version <- R.version.string
writeLines(toJSON(out, digits = I(12), auto_unbox = TRUE, na = "null", pretty = 1), "reference.json")
