# Counts on plots
# Run this in its own folder. It refits the models to the cleaned data.

plots <- read.csv(
    "plots-data.csv",
    colClasses = c(g = "character", h = "character", site = "character", rater = "character"),
    na.strings = "", check.names = FALSE, encoding = "UTF-8"
)[-1]
plots$g <- factor(plots$g, levels = c("a", "b", "c"))
plots$site <- factor(
    plots$site,
    levels = c("s01", "s02", "s03", "s04", "s05", "s06", "s07", "s08", "s09", "s10", "s11", "s12", "s13", "s14", "s15")
)

sites <- read.csv(
    "sites-data.csv", colClasses = c(site = "character"), na.strings = "",
    check.names = FALSE, encoding = "UTF-8"
)[-1]

# main ----
main <- glm(count ~ x + g, data = plots, family = poisson())
print(summary(main))

# clustered ----
clustered <- glm(count ~ x + g, data = plots, family = poisson())
print(summary(clustered))
if (requireNamespace("sandwich", quietly = TRUE) && requireNamespace("lmtest", quietly = TRUE)) {
  print(lmtest::coeftest(
      clustered, vcov. = sandwich::vcovCL(clustered, cluster = ~ site)
  ))
} else message("This needs install.packages(c('sandwich', 'lmtest'))")

# robust ----
robust <- glm(count ~ x + g, data = plots, family = poisson())
print(summary(robust))
if (requireNamespace("sandwich", quietly = TRUE) && requireNamespace("lmtest", quietly = TRUE)) {
  print(lmtest::coeftest(robust, vcov. = sandwich::vcovHC(robust, type = "HC3")))
} else message("This needs install.packages(c('sandwich', 'lmtest'))")

# absorbed ----
# R lists the absorbed effects too.
absorbed <- glm(count ~ factor(site) + x, data = plots, family = poisson())
print(summary(absorbed))

# hazard ----
library(survival)
hazard <- coxph(Surv(positive, event) ~ x + g, data = plots, ties = "breslow")
print(summary(hazard))

# nested ----
if (requireNamespace("lme4", quietly = TRUE)) {
  # With nAGQ, lme4 leaves a constant out of the log-likelihood.
  nested <- lme4::glmer(
      spread ~ x + (1 | site), data = plots, family = poisson(), nAGQ = 5
  )
  print(summary(nested))
} else message("This needs install.packages('lme4')")

# steps ----
if (requireNamespace("pscl", quietly = TRUE)) {
  steps <- pscl::hurdle(I(spread * left) ~ x | z, data = plots)
  print(summary(steps))
} else message("This needs install.packages('pscl')")

# inflated ----
if (requireNamespace("pscl", quietly = TRUE)) {
  inflated <- pscl::zeroinfl(I(spread * left) ~ x | 1, data = plots)
  print(summary(inflated))
} else message("This needs install.packages('pscl')")

# marginal ----
if (requireNamespace("geepack", quietly = TRUE)) {
  marginal <- geepack::geeglm(
      count ~ x, data = plots[with(plots, order(site)), ], family = poisson(),
      id = factor(site), corstr = "ar1"
  )
  print(summary(marginal))
} else message("This needs install.packages('geepack')")

# matched ----
library(survival)
matched <- clogit(left ~ x + strata(site), data = plots)
print(summary(matched))
