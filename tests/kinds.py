"""An example of each kind of model on the oracle's data, with a number x and a factor g."""

EXAMPLES = {
    "glm": {"formula": "count ~ x + g", "family": "poisson"},
    "lm": {"formula": "positive ~ x + g"},
    "nonlinear": {
        "formula": "growth ~ a[g] * x / (b + x)",
        "start": {"a": [5, 5, 5], "b": 1},
    },
    "gam": {"formula": "wave ~ s(x) + g"},
    "censored": {"formula": "positive ~ x + g", "event": "event"},
    "location_scale": {"formula": "positive ~ x + g"},
    "ordinal": {"formula": "grade ~ x + g"},
    "multinomial": {"formula": "grade ~ x + g"},
    "bivariate": {"formula": "cbind(left, right) ~ x + g"},
    "mixed": {"formula": "growth ~ (1 | site) + x + g"},
    "zero_inflated": {"formula": "I(spread * left) ~ x + g", "family": "negative_binomial"},
    "hurdle": {"formula": "I(spread * left) ~ x + g", "family": "negative_binomial"},
    "cox": {"formula": "Surv(positive, event) ~ x + g"},
    "conditional_logistic": {"formula": "I(spread > 5) ~ strata(site) + x + g"},
    "gee": {"formula": "count ~ x + g", "family": "poisson", "groups": "site"},
}
#: Models that have a type's function, but a class of their own.
VARIANTS = {
    "generalised_mixed": ("mixed", {"formula": "spread ~ (1 | site) + x + g", "family": "poisson"}),
    "absorbing_glm": ("glm", {"formula": "count ~ x + g | site + rater", "family": "poisson"}),
    "absorbing_lm": ("lm", {"formula": "growth ~ x + g | site"}),
}
MODELS = {kind: (kind, options) for kind, options in EXAMPLES.items()} | VARIANTS
