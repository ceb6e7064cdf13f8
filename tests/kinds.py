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
}
