# Writes panel.csv, and R's answers for the grouped, censored and two-part models on it.
# Run it in this folder: Rscript panel.R
suppressPackageStartupMessages({
  for (p in c("MASS", "survival", "lmerTest", "glmmTMB", "pscl", "geepack", "sandwich", "emmeans", "jsonlite"))
    library(p, character.only = TRUE)
})
set.seed(31)
d <- expand.grid(wave = 1:6, id = 1:60)
n <- nrow(d)
d <- transform(d, x = round(rnorm(n), 3), z = round(runif(n), 3), g = sample(c("a", "b", "c"), n, TRUE),
               clinic = (id - 1) %/% 4 + 1, item = sample(12, n, TRUE), w = sample(c(1, 2, 3), n, TRUE),
               o = round(runif(n, -0.3, 0.3), 3), trials = sample(3:9, n, TRUE))
d$share <- round(runif(n, 0.5, 2), 2)
d$age <- round(rnorm(60), 2)[d$id]
eta <- with(d, 0.5 * x + 0.4 * (g == "b") + rnorm(60, 0, 0.7)[id] + rnorm(15, 0, 0.6)[clinic] +
              rnorm(12, 0, 0.5)[item] + rnorm(60, 0, 0.5)[id] * x)
d$normal <- round(eta + rnorm(n), 3)
d$yes <- rbinom(n, 1, plogis(eta))
d$hits <- rbinom(n, d$trials, plogis(eta))
d$count <- rpois(n, exp(0.7 * eta - 0.2 + d$o))
d$spread <- rnegbin(n, exp(0.5 * eta + 1), 2)
d$positive <- round(rgamma(n, 5, 5 / exp(0.3 * eta + 1)), 3)
d$visits <- rnegbin(n, exp(1 + 0.4 * d$x + d$o), 2) * rbinom(n, 1, plogis(1.5 - 2 * d$z))
d$time <- ceiling(10 * rweibull(n, 1.3, exp(-0.5 * eta)))
d$dead <- rbinom(n, 1, 0.7)
d$start <- pmin(sample(0:6, n, TRUE), d$time - 1)
d$low <- ifelse(d$time < 3, NA, d$time - d$dead * d$w %% 3)
d$high <- ifelse(d$time > 25, NA, d$time)
d <- d[-sample(n, 30), ]
write.csv(d, "panel.csv", row.names = FALSE, quote = FALSE, na = "")
new <- d[c(1, 50, 200), ]

case <- function(kind, ...) {
  call <- list(...)
  c(list(kind = kind, call = call), do.call(answers[[kind]], call))
}
fitted_by <- function(fitter, formula, ..., weights = NULL, offset = NULL) {
  columns <- lapply(c(weights = weights, offset = offset), as.name)
  do.call(fitter, c(list(as.formula(formula), data = quote(d), ...), columns), envir = globalenv())
}
family_of <- function(family, link = NULL)
  do.call(if (family == "gamma") "Gamma" else family, as.list(c(link = link)))
core <- function(fit, coef = stats::coef(fit), cov = vcov(fit))
  list(coef = unname(coef), se = unname(sqrt(diag(as.matrix(cov)))), loglik = c(logLik(fit)), aic = AIC(fit))
two_part <- function(fitter, control) function(formula, family = "poisson", ...) {
  fit <- fitted_by(fitter, formula, dist = if (family == "poisson") "poisson" else "negbin",
                   control = control(reltol = 1e-15), ...)
  c(core(fit), list(theta = unname(fit$theta), fitted = unname(fitted(fit)[1:5]),
                    pearson = unname(residuals(fit, "pearson")[1:5]),
                    chances = unname(predict(fit, new, "prob", at = 0:3)),
                    count_part = unname(predict(fit, new, "count"))))
}
dummies <- function(fitter) function(formula, family = NULL, link = NULL, cluster = NULL, ...) {
  sides <- strsplit(formula, " [~|] ")[[1]]
  absorbed <- gsub("([a-z:]+)", "interaction(\\1, drop = TRUE)", sides[3])
  whole <- paste(sides[1], "~", gsub(":", ", ", absorbed), "+", sides[2])
  everything <- d
  on.exit(d <<- everything)
  if (sides[1] %in% c("yes", "count"))
    d <<- d[ave(d[[sides[1]]], d$id, FUN = function(y) any(y > 0) & (sides[1] == "count" | any(y == 0))) > 0, ]
  tight <- glm.control(1e-13, 200)
  fit <- if (fitter == "lm") fitted_by("lm", whole, ...) else if (family == "negative_binomial")
    fitted_by("glm.nb", whole, control = tight, ...) else
    fitted_by("glm", whole, family = family_of(family, link), control = glm.control(1e-10, 200), ...)
  own <- grep("^(x|z|g)", names(coef(fit)), value = TRUE)
  cov <- if (is.null(cluster)) vcov(fit) else vcovCL(fit, d[cluster])
  c(core(fit, coef(fit)[own], cov[own, own]),
    list(df_resid = fit$df.residual, deviance = deviance(fit), n_obs = nobs(fit),
         r_squared = summary(fit)$r.squared, leverage = unname(hatvalues(fit)[1:8])))
}
answers <- list(
  mixed = function(formula, family = "gaussian", link = NULL, n_quadrature = 1, reml = TRUE, ...) {
    if (family == "gamma") {  # lme4's criterion for this family is not its likelihood.
      fit <- fitted_by("glmmTMB", formula, family = family_of(family, link), ...)
      return(c(core(fit, fixef(fit)$cond, vcov(fit)$cond), list(sigma = sigma(fit))))
    }
    tight <- list(rhoend = 1e-9)
    control <- glmerControl("bobyqa", optCtrl = tight, tolPwrss = 1e-13)
    fit <- switch(family,
      gaussian = fitted_by("lmer", formula, REML = reml, control = lmerControl("bobyqa", optCtrl = tight), ...),
      negative_binomial = fitted_by("glmer.nb", formula, control = control, ...),
      fitted_by("glmer", formula, family = family_of(family, link), nAGQ = n_quadrature, control = control, ...))
    found <- c(core(fit, fixef(fit)), list(modes = ranef(fit)[[1]][1:4, 1], group = names(ranef(fit))[1],
               fitted = unname(fitted(fit)[1:5]), average = unname(predict(fit, re.form = NA)[c(1, 50, 200)])))
    if (n_quadrature > 1) {  # Here lme4 leaves out the saturated model's likelihood.
      plain <- glm(nobars(as.formula(formula)), family_of(family, link), d)
      found$loglik <- found$loglik + c(logLik(plain)) + deviance(plain) / 2
      found$aic <- NULL
    }
    if (family != "gaussian") return(found)
    pairs <- summary(pairs(emmeans(fit, "g", lmer.df = "satterthwaite", data = d)))
    c(found, list(df = unname(coef(summary(fit))[, "df"]), in_order = anova(fit, type = 1)[["Pr(>F)"]],
                  dropped = anova(fit, type = 3)[["Pr(>F)"]], pairs = pairs$p.value))
  },
  zero_inflated = two_part("zeroinfl", zeroinfl.control),
  hurdle = two_part("hurdle", hurdle.control),
  cox = function(formula, ...) {
    fit <- fitted_by("coxph", formula, control = coxph.control(eps = 1e-11), model = TRUE, ...)
    found <- c(core(fit), list(concordance = concordance(fit)$concordance, bic = BIC(fit)))
    if (fit$method == "exact") return(found)
    curve <- summary(survfit(fit, new[1, ]), times = c(3, 8, 15))
    c(found, list(zph = unname(cox.zph(fit)$table[, "chisq"]), martingale = unname(residuals(fit)[1:8]),
                  dfbeta = unname(residuals(fit, "dfbeta", weighted = TRUE)[1:3, ]),
                  curve = cbind(curve$surv, curve$std.err, curve$lower, curve$upper)))
  },
  conditional_logistic = function(formula) core(fitted_by("clogit", formula)),
  censored = function(formula, distribution, ...) {
    fit <- fitted_by("survreg", formula, dist = distribution, control = survreg.control(rel.tolerance = 1e-12), ...)
    core(fit, c(coef(fit), if (distribution != "exponential") log(fit$scale)))
  },
  gee = function(formula, family, groups, correlation, link = NULL, waves = NULL, ...) {
    fit <- do.call(fitted_by, c(list("geeglm", formula, family = family_of(family, link), corstr = correlation,
                                     id = d[[groups]], control = geese.control(1e-10, 100), ...),
                                if (!is.null(waves)) list(waves = d[[waves]])))
    list(coef = unname(coef(fit)), se = unname(sqrt(diag(vcov(fit)))), alpha = unname(fit$geese$alpha),
         dispersion = unname(fit$geese$gamma) * mean(fit$prior.weights),  # geepack divides by the weights' sum.
         in_order = if (is.null(waves)) anova(fit)[["X2"]],
         qic = if (family != "gamma" && is.null(list(...)$weights) && !grepl("cbind", formula)) QIC(fit)[["QIC"]])
  },
  lm = dummies("lm"),
  glm = dummies("glm")
)

cases <- list(
  case("mixed", formula = "normal ~ x + age + g + (x | id) + (1 | item)"),
  case("mixed", formula = "normal ~ x + age + g + (1 | clinic/id)", weights = "w", reml = FALSE),
  case("mixed", formula = "normal ~ age + g + (x || id) + (1 | clinic) + (1 | item)", offset = "o"),
  case("mixed", formula = "yes ~ x + g + (1 | id)", family = "binomial"),
  case("mixed", formula = "yes ~ x + g + (1 | id)", family = "binomial", n_quadrature = 11),
  case("mixed", formula = "yes ~ x + (1 | id) + (1 | item)", family = "binomial", link = "probit"),
  case("mixed", formula = "cbind(hits, trials - hits) ~ x + g + (x | id)", family = "binomial"),
  case("mixed", formula = "cbind(hits, trials - hits) ~ x + (1 | id)", family = "binomial", link = "cloglog", n_quadrature = 5),
  case("mixed", formula = "count ~ x + age + (1 | clinic/id) + (1 | item)", family = "poisson", offset = "o"),
  case("mixed", formula = "count ~ x + offset(o) + (x || id)", family = "poisson", weights = "w"),
  case("mixed", formula = "count ~ x + (0 + x | id)", family = "poisson", n_quadrature = 7),
  case("mixed", formula = "spread ~ x + g + (1 | id)", family = "negative_binomial"),
  case("mixed", formula = "positive ~ x + g + (1 | id) + (1 | item)", family = "gamma", link = "log"),
  case("zero_inflated", formula = "visits ~ x + g | z", weights = "w"),
  case("zero_inflated", formula = "visits ~ x + z", family = "negative_binomial"),
  case("zero_inflated", formula = "visits ~ x + offset(o) | z", family = "negative_binomial", link = "probit"),
  case("hurdle", formula = "visits ~ x + z + g", offset = "o"),
  case("hurdle", formula = "visits ~ x + g | z + offset(o)", family = "negative_binomial", link = "cloglog"),
  case("hurdle", formula = "visits ~ x | 1", family = "negative_binomial", weights = "w"),
  case("cox", formula = "Surv(time, dead) ~ x + g"),
  case("cox", formula = "Surv(time, dead + 1) ~ x + z + offset(o)", ties = "breslow", weights = "w"),
  case("cox", formula = "Surv(time, dead) ~ x + z + strata(g)", weights = "share"),
  case("cox", formula = "Surv(start, time, dead) ~ x + z + strata(g) + cluster(id)"),
  case("cox", formula = "Surv(start, time, dead == 1) ~ x + g", weights = "w"),
  case("cox", formula = "Surv(time, dead) ~ x + g", ties = "exact"),
  case("conditional_logistic", formula = "yes ~ x + g + strata(id)"),
  case("conditional_logistic", formula = "yes ~ x * z + offset(o) + strata(clinic, g)"),
  case("censored", formula = "Surv(time, dead) ~ x + g + cluster(id)", distribution = "weibull"),
  case("censored", formula = 'Surv(pmax(normal, 0), normal > 0, type = "left") ~ x + g', distribution = "gaussian"),
  case("censored", formula = 'Surv(low, high, type = "interval2") ~ x + g', distribution = "weibull", weights = "w"),
  case("censored", formula = 'Surv(low, high, type = "interval2") ~ x', distribution = "loglogistic"),
  case("censored", formula = 'Surv(time, time + w, item %% 4, type = "interval") ~ x', distribution = "lognormal"),
  case("censored", formula = 'Surv(time, dead, type = "left") ~ x', distribution = "exponential"),
  case("gee", formula = "normal ~ x + g", family = "gaussian", groups = "id", correlation = "exchangeable"),
  case("gee", formula = "yes ~ x + age", family = "binomial", groups = "id", correlation = "ar1"),
  case("gee", formula = "yes ~ x + age", family = "binomial", groups = "id", correlation = "ar1", waves = "wave"),
  case("gee", formula = "count ~ x + offset(o)", family = "poisson", groups = "id", correlation = "unstructured"),
  case("gee", formula = "count ~ x + g", family = "poisson", groups = "id", correlation = "independence"),
  case("gee", formula = "positive ~ x", family = "gamma", link = "log", groups = "id", correlation = "exchangeable", weights = "w"),
  case("gee", formula = "cbind(hits, trials - hits) ~ x", family = "binomial", groups = "id", correlation = "exchangeable"),
  case("gee", formula = "normal ~ x", family = "gaussian", groups = "id", correlation = "ar1", weights = "w"),
  case("gee", formula = "normal ~ x", family = "gaussian", groups = "id", correlation = "unstructured", weights = "share"),
  case("lm", formula = "normal ~ x + g | id"),
  case("lm", formula = "normal ~ x * z | id + item + wave", weights = "w", cluster = "id"),
  case("lm", formula = "normal ~ x | id + clinic + clinic:wave + item"),
  case("glm", formula = "count ~ x + g | id + item", family = "poisson", offset = "o", cluster = "id"),
  case("glm", formula = "yes ~ x + z | id", family = "binomial", link = "probit"),
  case("glm", formula = "positive ~ x + g | id + wave", family = "gamma"),
  case("glm", formula = "spread ~ x | clinic + item", family = "negative_binomial")
)
write_json(cases, "panel.json", auto_unbox = TRUE, digits = I(10), null = "null")
