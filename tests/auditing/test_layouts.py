"""Tables as journals set them. The numbers are R's for left ~ x + g, and for each term alone."""

import io

import openpyxl
import pytest

from tests.auditing.conftest import audit, having

TABLES = {
    "from a PDF, with single spaces": """Table 2. Predictors of leaving (n = 90)
Variable OR 95% CI p
x 3.35 1.33–8.41 0.010
g
a 1.00 (reference)
b 1.61 0.50–5.16 0.42
c 0.92 0.32–2.63 0.88""",
    "crude beside adjusted": """Characteristic\tCrude OR (95% CI)\tAdjusted OR (95% CI)\tP
x\t2.97 (1.27-6.96)\t3.35 (1.33-8.41)\t.01
g\t\t\t
  a\tRef\tRef\t
  b\t1.00 (0.35-2.82)\t1.61 (0.50-5.16)\t.42
  c\t0.73 (0.27-1.98)\t0.92 (0.32-2.63)\t.88""",
    "gtsummary": """| **Characteristic** | **OR** | **95% CI** | **p-value** |
|:---|:---:|:---:|:---:|
| x | 3.35 | 1.33, 8.41 | 0.010 |
| g | | | |
| a | — | — | |
| b | 1.61 | 0.50, 5.16 | 0.4 |
| c | 0.92 | 0.32, 2.63 | 0.9 |""",
    "esttab": """--------------------------------------------
                      (1)             (2)
                     left            left
--------------------------------------------
left
x                   1.089*          1.208*
                   (2.51)          (2.57)

g=a                                     0
                                      (.)

g=b                                 0.476
                                   (0.80)

g=c                               -0.0800
                                  (-0.15)

_cons              -0.807          -1.033
                  (-1.70)         (-1.57)
--------------------------------------------
N                      90              90
--------------------------------------------
t statistics in parentheses
* p<0.05, ** p<0.01, *** p<0.001""",
    "errors on the same line": """Predictor      B (SE)          Wald χ²    p       OR [95% CI]
Constant       −1.03 (0.66)    2.47       .116    0.36
x              1.21 (0.47)*    6.60       .010    3.35 [1.33, 8.41]
g (b vs. a)    0.48 (0.59)     0.64       .424    1.61 [0.50, 5.16]
g (c vs. a)    −0.08 (0.53)    0.02       .881    0.92 [0.32, 2.63]
Note. N = 90. −2LL = 115.28. * p < .05.""",
    "decimal commas": """Variable        Koeffizient   SE      OR     95%-KI
Konstante       -1,033        0,657   0,36   0,10 - 1,29
x               1,208         0,470   3,35   1,33 - 8,41
g: b            0,476         0,594   1,61   0,50 - 5,16
AIC             123,3""",
    "HTML": """<table><tr><th rowspan=2>Term<th colspan=2>Model 1<th colspan=2>Model 2
<tr><th>b<th>s.e.<th>b<th>s.e.
<tr><td>x<td>1.089<sup>*</sup><td>0.434<td>1.208<sup>*</sup><td>0.470
<tr><td>g = b<td><td><td>0.476<td>0.594
<tr><td>g = c<td><td><td>&minus;0.080<td>0.535
<tr><td>Log likelihood<td colspan=2>&minus;58.17<td colspan=2>&minus;57.64</table>""",
    "exponents": """term,estimate,std.error,p.value
x,1.21E+00,4.70e-1,1.0 × 10^-2
gb,4.76E-01,5.94e-1,4.2 × 10^-1""",
}


@pytest.mark.parametrize("name", TABLES)
def test_every_figure_is_reproduced(name):
    found = audit(TABLES[name], "left ~ x + g", "binomial")
    assert having(found, "reproduced") == found["figures"]
    assert len(found["figures"]) >= 6


def test_a_workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["", "OR", "Lower", "Upper"], ["x", 3.35, 1.33, 8.41], ["g: c", 0.92, 0.32, 2.63]):
        book.active.append(row)
    book.save(content)
    assert len(having(audit(content.getvalue(), "left ~ x + g", "binomial"), "reproduced")) == 6


def test_columns_without_headings_can_be_named():
    text, corrections = "x 1.208 0.010\ngb 0.476 0.424", ("", {}, ["estimate", "p"])
    found = audit(text, "left ~ x + g", "binomial", corrections=corrections)
    assert len(having(found, "reproduced")) == 4
