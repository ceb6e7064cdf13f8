# From tests/oracle: Rscript logs/like-stata.R. It writes a log in Stata's layout, for which R does
# each command by hand with Stata's meaning. The formulas are those of Stata's manuals.
suppressMessages({library(survival); library(sandwich); library(MASS)})
sink("logs/like-stata.log")
say <- function(...) writeLines(c(...))
typed <- function(command, ...) say("", paste(".", command), ...)
float <- function(x) readBin(writeBin(c(x), raw(), size = 4), "double", length(x), size = 4)
digits <- function(x) sub("^(-?)0\\.", "\\1.", sprintf("%.6f", x))
rule <- function(joint = "-") paste0(strrep("-", 13), joint, strrep("-", 64))
grid <- function(response, labels, b, v, df = Inf, more = NULL, lead = "Coefficient", show = identity) {
  s <- sqrt(diag(as.matrix(v))); reach <- qt(0.975, df) * s; test <- if (is.finite(df)) "t" else "z"
  rows <- sprintf("%12s | %10s %10s %8.2f   %.3f   %10s  %10s", labels, digits(show(b)),
                  digits(if (identical(show, identity)) s else s * show(b)), b / s,
                  2 * pt(-abs(b / s), df), digits(show(b - reach)), digits(show(b + reach)))
  say(rule(), sprintf("%12s | %-11s  Std. err.      %s    P>|%s|     [95%% conf. interval]",
                      response, lead, test, test), rule("+"), more, rows, rule())
}
counted <- function(title, n) say("", sprintf("%-50s Number of obs = %8d", title, n), "")
last <- function(fit) c(seq_along(coef(fit))[-1], 1)
tight <- glm.control(1e-14, 100)

d <- read.csv("data.csv")
for (name in c("x", "z", "positive", "gappy", "growth", "o")) d[[name]] <- float(d[[name]])
typed('import delimited "C:\\study\\data.csv", clear', sprintf("(%d vars, %d obs)", ncol(d), nrow(d)))
typed("* A missing value is larger than any number.")
typed("gen byte high = gappy > 0.5")
d$high <- as.numeric(is.na(d$gappy) | d$gappy > 0.5)
typed("generate lx = ln(x) ///", ">     if z < 2", sprintf("(%d missing values generated)", sum(d$z >= 2)))
d$lx <- ifelse(d$z < 2, float(log(d$x)), NA)
typed("drop if x < 0.55", sprintf("(%d observations deleted)", sum(d$x < 0.55)))
d <- d[d$x >= 0.55, ]
typed("encode site, gen(place)")
typed("tab g, gen(g)")
d <- transform(d, g2 = as.numeric(g == "b"), g3 = as.numeric(g == "c"))
typed("local groups g2-g3")

typed("reg positive lx high `groups', vce(cluster place)")
fit <- lm(positive ~ lx + high + g2 + g3, d); k <- last(fit); places <- length(unique(d$site))
v <- vcovCL(fit, ~site, type = "HC1")
counted("Linear regression", nobs(fit))
grid("positive", c("lx", "high", "g2", "g3", "_cons"), coef(fit)[k], v[k, k], places - 1)
typed("test g2 g3", "", " ( 1)  g2 = 0", " ( 2)  g3 = 0", "")
f <- drop(coef(fit)[4:5] %*% solve(v[4:5, 4:5], coef(fit)[4:5])) / 2
say(sprintf("       F(  2, %5d) = %7.2f", places - 1, f),
    sprintf("            Prob > F =    %.4f", pf(f, 2, places - 1, lower.tail = FALSE)))

typed("quietly logit left x")
typed("estimates store small")
small <- glm(left ~ x, binomial, d, control = tight)
typed("logistic left x high")
fit <- glm(left ~ x + high, binomial, d, control = tight); k <- last(fit)
fit <- update(fit, start = coef(fit))  # Its errors are those of the step before the last.
counted("Logistic regression", nobs(fit))
grid("left", c("x", "high", "_cons"), coef(fit)[k], vcov(fit)[k, k], lead = "Odds ratio", show = exp)
gain <- deviance(small) - deviance(fit)
typed("lrtest small", "", "Likelihood-ratio test", "Assumption: small nested within .", "",
      sprintf(" LR chi2(1) = %6.2f", gain), sprintf("Prob > chi2 = %.4f", pchisq(gain, 1, lower.tail = FALSE)))
typed("lincom x + 2*high", "", " ( 1)  [left]x + 2*[left]high = 0", "")
w <- c(0, 1, 2)
grid("left", "(1)", sum(w * coef(fit)), w %*% vcov(fit) %*% w)
typed("margins, dydx(x)")
p <- fitted(fit); X <- model.matrix(fit); slope <- coef(fit)[2]
gradient <- colMeans(slope * p * (1 - p) * (1 - 2 * p) * X) + c(0, mean(p * (1 - p)), 0)
counted("Average marginal effects", nobs(fit))
say("Expression: Pr(left), predict()", "dy/dx wrt:  x", "")
s <- sqrt(drop(gradient %*% vcov(fit) %*% gradient)); b <- slope * mean(p * (1 - p))
say(rule(), "             |      dy/dx   std. err.      z    P>|z|     [95% conf. interval]", rule("+"),
    sprintf("%12s | %10s %10s %8.2f   %.3f   %10s  %10s", "x", digits(b), digits(s), b / s,
            2 * pnorm(-abs(b / s)), digits(b - qnorm(0.975) * s), digits(b + qnorm(0.975) * s)), rule())
typed("margins, at(x=1 high=0)")
counted("Adjusted predictions", nobs(fit))
say("Expression: Pr(left), predict()", "At: x    = 1", "    high = 0", "")
at <- c(1, 1, 0); b <- plogis(sum(at * coef(fit))); s <- b * (1 - b) * sqrt(drop(at %*% vcov(fit) %*% at))
grid("", "_cons", b, s^2, lead = "Margin")
typed("foreach v of varlist x z {", "  2.   replace `v' = 0", "--Break--", "r(1);")
typed("predict p")
d$p <- float(p)

typed("poisson count p [pw=w], exposure(trials) irr")
fit <- glm(count ~ p + offset(log(trials)), poisson, d, weights = w, control = tight); k <- last(fit)
n <- sum(d$w > 0)
counted("Poisson regression", n)
grid("count", c("p", "_cons"), coef(fit)[k], sandwich(fit)[k, k] * n / (n - 1), lead = "IRR", show = exp)

typed("areg growth x z, absorb(place)")
fit <- lm(growth ~ x + z + site, d)
counted("Linear regression, absorbing indicators", nobs(fit))
grid("growth", c("x", "z"), coef(fit)[2:3], vcov(fit)[2:3, 2:3], fit$df.residual)

typed("egen size = mean(z), by(place)")
typed("xtreg growth x size, fe i(place)", "note: size omitted because of collinearity.")
fit <- lm(growth ~ x + site, d); test <- anova(lm(growth ~ x, d), fit)
counted("Fixed-effects (within) regression", nobs(fit))
grid("growth", "x", coef(fit)[2], vcov(fit)[2, 2], fit$df.residual)
say(sprintf("F test that all u_i=0: F(%d, %d) = %.2f", test$Df[2], fit$df.residual, test$F[2]))

typed("stset positive, failure(event==1)")
typed("stcox x, strata(high)")
fit <- coxph(Surv(positive, event) ~ x + strata(high), d, ties = "breslow", eps = 1e-11)
counted("Stratified Cox regression with Breslow method", nrow(d))
grid("_t", "x", coef(fit), vcov(fit), lead = "Haz. ratio", show = exp)

typed("regress positive x i.high if high")
fit <- lm(positive ~ x, d[d$high == 1, ]); k <- last(fit)
counted("Linear regression", nobs(fit))
grid("positive", c("x", "_cons"), coef(fit)[k], vcov(fit)[k, k], fit$df.residual, "      1.high |          0  (omitted)")

typed("preserve")
typed("collapse (mean) positive (sum) count, by(place)")
sites <- data.frame(positive = float(tapply(d$positive, d$site, mean)), count = tapply(d$count, d$site, sum))
typed("regress positive count")
fit <- lm(positive ~ count, sites); k <- last(fit)
counted("Linear regression", nobs(fit))
grid("positive", c("count", "_cons"), coef(fit)[k], vcov(fit)[k, k], fit$df.residual)
typed("restore")

typed("reghdfe positive x o trials, absorb(place) cluster(place grade)")
X <- as.matrix(d[c("x", "o", "trials")]); spread <- apply(X, 2, sd); n <- nrow(d)
inside <- function(v) v - ave(v, d$site) + mean(v)
fit <- lm(inside(d$positive) ~ scale(apply(X, 2, inside), FALSE, spread)); k <- last(fit)
plain <- function(fix) vcovCL(fit, d[c("site", "grade")], "HC0", cadjust = FALSE, fix = fix)
stopifnot(min(eigen(plain(FALSE))$values) < 0)
fewest <- length(unique(d$grade)); v <- plain(TRUE) * (n - 1) / (n - 4) * fewest / (fewest - 1)
counted("HDFE Linear regression", n)
grid("positive", c(colnames(X), "_cons"), coef(fit)[k] / c(spread, 1), v[k, k] / tcrossprod(c(spread, 1)), fewest - 1)
typed("count if high", sprintf("  %d", sum(d$high)))
sink()
