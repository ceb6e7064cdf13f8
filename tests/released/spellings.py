"""Prints the names and estimates that the release's spellings give. See spellings.json."""

# ruff: noqa: E501

import json
import warnings

import pandas as pd

import glmlib

DATA = pd.DataFrame(
    {
        "y": [2, 3, 6, 7, 8, 9, 10, 12, 15, 11, 20, 17],
        "x": range(1, 13),
        "z": [5, 1, 9, 2, 7, 3, 12, 4, 1, 15, 6, 8],
        "t": [4, 6, 8] * 4,
        "g": list("abccabbcabca"),
        "h": list("uuvvuvuvvuuv"),
        "flag": [True, False, False] * 4,
        "dose (mg)": [1.5, 2, 4, 1, 3, 9, 2, 2, 5, 7, 1, 6],
        "1st": [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8],
        "day": pd.to_datetime(["2024-01-01", "2024-01-02", "2024-03-01"] * 4),
    }
)
TERMS = """
np.log(x); np.sqrt(x) + np.exp(-z); np.power(x, 2); np.maximum(x, z); np.where(x > 4, z, 0)
np.where(g == 'a', 'p', 'q'); np.clip(x, 3, 9); np.round(x / 7, 1); np.round(x / 7, decimals=2)
I(x - np.mean(x)); I(x / np.std(x, ddof=1)); I(x > np.percentile(x, 30)); np.sin(2 * np.pi * x / 12)
np.digitize(x, [3, 8]); np.isin(g, ['a', 'b']); np.logical_and(x > 2, z < 9); np.cumsum(z); I(np.e ** t)
np.select([x < 4, x < 9], [1, 5], 2); np.mean([x, z], axis=0); np.log1p(x):h; np.interp(x, [1, 12], [0, 5])
I(x ** 2); {x ** 2}; {x + z}:h; (x + z + t) ** 2; I(x % 5); I(x // 5); I(2 * x % 5); I(-x ** 2); I(x<-1+z)
I(x > 3 and z < 9); I(x < 3 or z > 8); I(not flag); I(~flag); I(3 < x < 9); I(flag == True); I(g + h)
I(g in ['a', 'b']); I(g not in ('a',)); I(t in {4, 6}); I(x > 3 && z < 9); I(x < 3 || z > 8); I(x - x[0])
C(t); C(g, Sum); C(g, Sum()); C(g, Treatment('b')); C(g, Treatment(reference='c')); C(t, Treatment(6))
C(g, contr.sum); C(g, contr.treatment(base='b')); C(g, contr.treatment('c')); C(t, contr.treatment(base=8))
C(g, 'contr.sum'); C(g, 'sum'); C(g, levels=['c', 'a', 'b']); C(g, contrasts=Sum); C(g, Sum('a'))
C(t, contr.treatment(6)); relevel(g, 'b'); relevel(t, 6); relevel(factor(t), ref=8); as_factor(t)
factor(g, levels=['b', 'c', 'a']); factor(g, None, c('A', 'B', 'C')); factor(x / 3 > 2); factor(t / 3)
ordered(g); factor(day); I(day > '2024-01-01'); flag; flag:x; 0 + flag; 0 + g:h; g / x; 0 + x + g * h
cut(x, c(0, 4, 12)); cut(x, [0, 4.5, 12]); cut(x, c(-Inf, 5, Inf), right=False); cut(x, c(0, median(x), 20))
cut(x / 70, c(0, 0.04444, 1)); cut(x, c(0, 4, 12), labels=['lo', 'hi']); paste(h, flag); paste(g, t, sep='')
center(x); scale(x); scale(x, scale=False); I(x - mean(x, na_rm=True)); round(x / 7, decimals=1); is_na(ifelse(x > 4, x, NA))
poly(x, 2); poly(x); poly(x, degree=2, raw=True); poly(x, 2, True); poly(x, 2):h; cbind(x, z); versus(g, h)
bs(x, df=5); bs(x, 4); bs(x, knots=[4, 8], degree=2); bs(x, df=4, lower_bound=0, upper_bound=20)
bs(x, df=4, upper_bound=10, extrapolation='clip'); cr(x, df=4) - 1; cr(x, df=3, constraints='center')
cc(x, df=4) - 1; cc(x, knots=[4, 8]) - 1; cr(x, knots=[4, 8], lower_bound=2, upper_bound=11) - 1
`dose (mg)`; log(`dose (mg)`):h; 1st; log( x+1 ); x + offset(log(t)); ifelse(flag, g, h); log(x, base=2)
0 + bs(x, df=4, include_intercept=True); x + z - z; (x + z) * h - x:h; (g + h + x)^2 - g:h; as.numeric(flag)
"""


def fits():
    warnings.simplefilter("ignore", glmlib.GlmlibWarning)
    for terms in TERMS.strip().replace("\n", "; ").split("; "):
        fit = glmlib.lm(f"y ~ {terms}", DATA)
        values = {"coef": fit.coef.fillna(0).tolist(), "again": fit.predict(DATA).tolist()[:2]}
        yield terms, {"formula": fit.formula, "names": list(fit.coef.index), **values}


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in fits()) + "\n}")
