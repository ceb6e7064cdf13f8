# From tests/oracle: R --vanilla --quiet < logs/layouts.R > logs/layouts.Rout 2>&1
suppressMessages({library(survival); library(nnet); library(pscl); library(lme4); library(broom)})
d <- read.csv("data.csv")
d$school <- factor(d$g, labels = c("none", "High school", "Some college 2"))
# Figures that are rounded twice, or padded with zeros
summary(lm(I(growth * 1e-4) ~ log(x) + g + z, d))
anova(lm(I(growth * 1e-4) ~ x * g, d))
summary(lm(I(-growth * 1e7) ~ x + I(x^2), d))
tidy(lm(growth ~ I(x * 1e6) * I(z * 1e6), d))
summary(coxph(Surv(positive, event) ~ I(x * 1e4) * I(z * 1e6), d))
exp(coef(lm(I(growth * 400) ~ 0 + x, transform(d, x = 2.5))))
# Names with spaces, over their numbers
several <- multinom(factor(grade) ~ poly(x, 2) + school, d, trace = FALSE)
summary(several)
coef(several)
hurdle(bursts ~ x * z | 1, d)
# What turns on how factors are coded
d$rank <- ordered(d$g)
AIC(lmer(growth ~ rank + x + (1 | site), d))
drop1(glm(left ~ g + h - 1, binomial, d))
summary(lm(growth ~ splines::ns(z, 3) + relevel(factor(h), "v"), d))
anova(survreg(Surv(positive, event) ~ x + g, d), survreg(Surv(positive, event) ~ x, d))
# R counts a level that has no rows, and an aliased coefficient
survreg(Surv(positive, event) ~ school, d, subset = g != "a")
AIC(survreg(Surv(positive, event) ~ x + I(2 * x), d))
options(width = 55, digits = 3)
narrow <- glm(count ~ x * school, poisson, d)
summary(narrow)
d$a_name_that_is_long_enough_to_wrap_the_table <- d$x
wrapped <- glm(count ~ a_name_that_is_long_enough_to_wrap_the_table, poisson, d)
exp(cbind(ratio = coef(wrapped), confint.default(wrapped)))
summary(lm(I(growth * 1e6) ~ x, d))
survreg(Surv(positive, event) ~ x, d)
