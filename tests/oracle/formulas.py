"""Random formulas over columns of every type, with gaps, and what R makes of them.

python -m tests.oracle.formulas SEED COUNT     lists those on which we differ from R
python -m tests.oracle.formulas                writes formulas.json afresh
"""

import json
import os
import random
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from glmlib import GlmlibError
from glmlib.design.dialects import design_of

HERE = Path(__file__).parent
ROWS = 30

#: N is a number, L a logical, T text, F a factor and D a date. The first few of each are columns.
GRAMMAR = {
    "N": (
        "x; z; k; n; `a b`; p; x; k",
        "N + N; N - N; N * N; N / p; N * C; C - N; -N; (N); N^2; -N^2; 2^-k; p^0.5; N %% C; "
        "N %/% C; C * k %% 3; k %/% 2 * N; -k %% 3; N ** 2; (L) + (L); (L) * N; N - (L); 1e-1 * N; "
        "abs(N); sqrt(abs(N)); log(p); log(N); log(p, 2); log(base = 3, p); log1p(p); exp(-p); "
        "log10(p); sqrt(N); floor(N); ceiling(N); trunc(N); sign(N); round(N); round(x, 1); "
        "round(dig = 1, z); signif(z, 2); sin(N); atan(N); tanh(N); plogis(N); plogis(N, 1, 2); "
        "pnorm(N, sd = 2); dnorm(N); pnorm(N, lower = FALSE); lgamma(p); choose(n, 2); "
        "factorial(n); pmin(N, N); pmax(N, C, N); pmax(N, N, na.rm = TRUE); ifelse(L, N, N); "
        "ifelse(L, C, NA); ifelse(no = N, test = L, C); as.numeric(L); as.numeric(F); "
        "as.integer(F); as.integer(N); as.numeric(D); unclass(f); N - mean(N, na.rm = TRUE); "
        "N / sd(z, na.rm = T); N - median(N, na.rm = TRUE); N - max(x, z, na.rm = TRUE); "
        "N - mean(p, trim = 0.1); N / sum(p); N - min(n); N / IQR(p); N / mad(p); N / var(n); "
        "N - quantile(z, 0.3, na.rm = TRUE); N - quantile(p, 0.4, type = 6); N / diff(range(p)); "
        "N - mean(p[n > 1]); N - p[3]; c(2, 3, 5, 7)[f]; scale(N)[, 1]; nchar(T); rank(p); "
        "rank(n, ties = 'min'); ave(p, h); ave(p, h, n > 1, FUN = max); match(T, c('b', 'u'), 0); "
        "findInterval(N, c(-1, 0, 2)); as.numeric(D - as.Date('2024-01-01')); N / length(p); "
        "as.numeric(format(D, '%m')); N - weighted.mean(p, n); rowSums(cbind(N, N)); "
        "as.numeric(as.character(factor(k))); "
        "as.numeric(difftime(D, '2024-02-01', units = 'weeks'))",
    ),
    "C": ("2; 3; 0.5; 1.5; 4L; .25", "2; 3; pi"),
    "L": (
        "b; x > 0; k == 2; g == 'a'; p < 2",
        "N > C; N <= C; k != n; k >= n; !L; L & L; L | L; (L); !(L); xor(L, L); is.na(N); "
        "!is.na(T); is.na(F); k %in% c(1, 3); n %in% 1:2; k %in% c(NA, 2); k + 1 %in% n; "
        "T %in% c('a', 'u'); F %in% c('low', 'a', '2'); !k %in% 2:4; T == 'b'; T != \"u\"; "
        "f == 'low'; o > 'S'; o <= 'M'; g < 'c'; g == h; D > '2024-03-01'; b == TRUE; "
        "D <= as.Date('2024-02-15'); ifelse(L, L, L); grepl('[ab]', T); as.logical(k); "
        "startsWith(g, 'a'); is.finite(N); p > median(p); complete.cases(x, g); x & n",
    ),
    "T": (
        "g; h",
        "ifelse(L, 'yes', 'no'); ifelse(L, T, 'other'); ifelse(L, T, NA); paste(T, T); "
        "paste0(T, n); paste(h, k, sep = 'x'); toupper(T); as.character(f); substr(f, 1, 1); "
        "sub('a|u', 'z', T); weekdays(D); months(D); format(D, '%Y%m')",
    ),
    "F": (
        "f; o; factor(k); factor(g); as.factor(n)",
        "factor(T); factor(L); factor(F); as.factor(T); ordered(k); droplevels(F); "
        "factor(g, levels = c('c', 'a', 'b')); factor(g, c('b', 'a')); factor(n, 3:0); "
        "factor(h, labels = c('U', 'V')); factor(g, lab = c('x', 'y', 'x')); "
        "factor(n, labels = 'L'); "
        "factor(g, exclude = NULL); factor(k, exclude = c(NA, 2)); addNA(f); relevel(f, 'high'); "
        "relevel(factor(k), ref = 3); relevel(factor(g), ref = 'b'); relevel(factor(b), 'TRUE'); "
        "cut(N, 3); cut(N, c(-Inf, 0, 1, Inf)); cut(k, 1:4); cut(k, c(1, 2, 4), right = FALSE); "
        "cut(n, c(0, 1, 3), include.lowest = TRUE); cut(N, br = c(-9, 1, 9), lab = c('lo', 'hi')); "
        "cut(p, quantile(p), include = TRUE); cut(z, seq(-6, 6, by = 3)); interaction(F, h); "
        "cut(k, c(1, 3, 4), right = FALSE, include.lowest = TRUE); interaction(h, b, drop = TRUE); "
        "interaction(g, h, lex.order = TRUE); reorder(factor(g), p); factor(round(z / 3)); "
        "reorder(f, p, median); factor(f, levels = rev(levels(f))); factor(n * 0.1 + 0.2)",
    ),
    "D": ("day", "day + n; day - 7"),
    "V": (
        "x; z; g; h; f; o; b; k; day; `a b`; p; h; f",
        "I(N); I(N); I(N); I(L); I(L); (N > C); F; F; T; I(T); scale(N); scale(N, FALSE); "
        "scale(N, center = 1, scale = 2); scale(N, scale = FALSE); poly(p, 2); "
        "poly(p, degree = 3); poly(N, 2, raw = TRUE); poly(p, n, degree = 2); "
        "poly(p, 3)[, 2:3]; bs(z, df = 5); "
        "bs(p, knots = c(1, 2), degree = 2); bs(x, 4, intercept = TRUE); ns(x, 3); "
        "ns(p, knots = 2); "
        "ns(z, df = 2, Boundary.knots = c(-2, 2)); splines::ns(p, 3, int = TRUE); cbind(N, N); "
        "C(factor(n), sum); C(factor(n), contr.helmert); C(factor(n), poly, 2); "
        "C(factor(n), base = 2); C(factor(n), contr.treatment(4, base = 3)); C(factor(n), SAS); "
        "C(factor(n), c(1, -1, 0, 0)); C(factor(h), contr.sum(2)); I(scale(p)^2); log(p); (k %% 2)",
    ),
    "R": (
        "V",
        "R + R; R + R; R + R; R * R; R:R; (R); R / R; V %in% V; (R + R)^2; (R + V + V)^3; R - 1; "
        "0 + R; -1 + R; R + h - h; R * h - h; (R):(R); R + offset(N); R - 1 + 1",
    ),
}
_SYMBOL = re.compile(r"(?<![\w.'%$])(?<!= )[NCLTFDVR](?![\w.'(])|(?<== )[NLC](?![\w.'(])")


def generate(rng, symbol, depth):
    leaves, branches = (choices.split("; ") for choices in GRAMMAR[symbol])
    pattern = rng.choice(leaves if depth <= 0 or rng.random() < 0.15 else branches)

    def filled(found):
        return generate(rng, found[0], rng.randrange(4) if found[0] == "V" else depth - 1)

    return _SYMBOL.sub(filled, pattern)


def columns(rng):
    def drawn(draw, gaps=0):
        values = [draw() for _ in range(ROWS)]
        for row in rng.sample(range(ROWS), gaps):
            values[row] = None
        return values

    return {
        "y": drawn(rng.random),
        "x": drawn(lambda: round(rng.gauss(0, 1.5), 2), 2),
        "z": drawn(lambda: round(rng.uniform(-5, 5), 3), 1),
        "p": drawn(lambda: round(rng.uniform(0.2, 4), 4)),
        "a b": drawn(lambda: round(rng.gauss(1, 1), 1), 1),
        "k": drawn(lambda: rng.randint(1, 4), 2),
        "n": drawn(lambda: rng.randint(0, 3)),
        "b": drawn(lambda: rng.random() < 0.5, 2),
        "g": drawn(lambda: rng.choice("abc"), 2),
        "h": drawn(lambda: rng.choice("uv")),
        "f": drawn(lambda: rng.choice(["low", "mid", "high"]), 1),
        "o": drawn(lambda: rng.choice("SML"), 1),
        "day": drawn(lambda: f"2024-0{rng.randint(1, 5)}-{rng.randint(10, 28)}", 1),
    }


def frame(data):
    return pd.DataFrame(data).assign(
        k=pd.array(data["k"], "Int64"),
        b=pd.array(data["b"], "boolean"),
        f=pd.Categorical(data["f"], ["mid", "low", "none", "high"]),
        o=pd.Categorical(data["o"], list("SML"), ordered=True),
        day=pd.to_datetime(data["day"]),
    )


def ask_r(seed, count):
    """The data, and those of so many formulas that R can make a model matrix of."""
    rng = random.Random(seed)
    data = columns(rng)
    made = (f"y ~ {generate(rng, 'R', rng.randrange(3))}" for _ in range(count))
    formulas = list(dict.fromkeys(made))
    done = subprocess.run(
        ["Rscript", HERE / "formulas.R"],
        input=json.dumps({"data": data, "formulas": formulas}),
        env=os.environ | {"TZ": "UTC", "LC_ALL": "C.UTF-8"},
        text=True,
        stdout=subprocess.PIPE,
        check=True,
    )
    answers = zip(formulas, json.loads(done.stdout), strict=True)
    return data, {
        formula: found for formula, found in answers if found and len(found["sums"]) < 200
    }


def check(formula, data, answer):
    """Our matrix is R's, and any few rows on their own give their rows of it."""
    with warnings.catch_warnings(action="ignore"):
        design = design_of(formula, data)
        rows, matrix, offset = design.index.to_numpy() + 1, design.matrix.dense(), design.offset()
        assert rows.tolist() == answer["rows"]
        whole = np.column_stack([matrix, *[offset] * bool(design.formula.offsets)])
        sums = np.concatenate([np.sqrt(rows + 1) @ whole, np.cos(rows) @ whole])
        np.testing.assert_allclose(sums, answer["sums"], 1e-8, 1e-9 * np.abs(whole).max(initial=1))
        for some in (slice(-1, None), slice(None, None, -7)):
            new = data.loc[design.index[some]].astype({"f": object, "o": object})
            again, shift = design.encode(new)
            np.testing.assert_allclose(again.dense(), matrix[some], 1e-9, 1e-10)
            np.testing.assert_allclose(shift, offset[some], 1e-9, 1e-10)


def main(seed=None, count=None):
    if seed is None:
        data, answers = ask_r(1, 600)
        lines = [
            f"{json.dumps(formula)}: {json.dumps(found)}" for formula, found in answers.items()
        ]
        text = f'{{"data": {json.dumps(data)},\n"answers": {{\n' + ",\n".join(lines) + "\n}}\n"
        (HERE / "formulas.json").write_text(text)
        return
    (data, answers), failed = ask_r(int(seed), int(count)), 0
    table = frame(data)
    for formula, answer in answers.items():
        try:
            check(formula, table, answer)
        except (AssertionError, GlmlibError) as error:
            failed += 1
            print(f"{formula}\n    {' '.join(str(error).split())[:150]}")
    print(f"{len(answers) - failed} of {len(answers)} agree")


if __name__ == "__main__":
    main(*sys.argv[1:])
