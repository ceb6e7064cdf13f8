"""A program written against 0d1ead9. Its expected values are R's, on the oracle's data."""

import sys

import pytest

import glmlib


def agrees(ours, in_r, tolerance=1e-6):
    assert list(ours) == pytest.approx(in_r, abs=tolerance)


def main(data):
    counts = glmlib.glm("count ~ x + g", data, "poisson")
    agrees(counts.coef, [1.322872560, 0.209730131, 0.169329516, -0.163740325])
    clustered = glmlib.glm("count ~ x + g", data, "poisson", cluster="site")
    agrees(clustered.se, [0.1100844020, 0.0788351473, 0.1398441750, 0.1454565707], 1e-5)
    robust = glmlib.glm("count ~ x + g", data, "poisson", vcov="HC3")
    agrees(robust.se, [0.167869350, 0.100652250, 0.127578023, 0.132516129], 1e-5)

    agrees(glmlib.glm("count ~ x | site", data, "poisson").coef, [0.173145178])
    hazards = glmlib.cox("Surv(positive, event) ~ x + g", data, ties="breslow")
    agrees(hazards.coef, [-0.891470463, -0.755534852, 0.465521457])
    agrees(glmlib.conditional_logistic("left ~ x + strata(site)", data).coef, [1.35778145])
    sites = glmlib.mixed("spread ~ x + (1 | site)", data, family="poisson", n_quadrature=5)
    agrees(sites.coef, [1.198207755, 0.306347084], 1e-4)
    steps = glmlib.hurdle("I(spread * left) ~ x | z", data)
    agrees(steps.coef, [1.117664390, 0.414960075, 0.196673404, 0.215179898], 1e-5)
    inflated = glmlib.zero_inflated("I(spread * left) ~ x | 1", data)
    agrees(inflated.coef, [1.103489962, 0.423570595, -0.260030742], 1e-5)
    marginal = glmlib.gee("count ~ x", data, "poisson", "site", correlation="ar1")
    agrees(marginal.coef, [1.349817666, 0.186258858], 1e-4)

    agrees(glmlib.effects(counts, "x")["estimate"], [0.981070944], 1e-5)
    means = glmlib.means(counts, "g")
    agrees(means["estimate"], [4.64049559, 5.49671524, 3.93960650])
    agrees(means["se"], [0.385229787, 0.461040320, 0.356733375], 1e-5)
    pairs = glmlib.contrasts(counts, "g", scale="link")
    agrees(pairs["estimate"], [-0.169329516, 0.163740325, 0.333069841])
    agrees(pairs["p_value"], [0.3332, 0.3752, 0.0192], 1e-4)

    table = glmlib.regression_table([counts, clustered])
    assert "0.210" in table.to_text() and "0.210" in table.to_html() and "0.210" in table.to_latex()


if __name__ == "__main__":
    main(glmlib.read_table(sys.argv[1]))
