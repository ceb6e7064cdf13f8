version: 1
title: Sea levels in Venice
question: How fast did the highest tide of the year rise between 1931 and 1981?
topic: Extremes and lifetimes
order: 40
labels: {year: Year, maximum: Annual maximum (cm)}

data:
  tides:
    title: Annual maximum sea levels
    source: data/raw/venice.csv
    credit: Pirazzoli (1982), by way of R's VGAM package
    steps:
      - rename: {maximum (cm): maximum}
    name_rows_by: [year]

models:
  gumbel: {title: Gumbel mode, type: location_scale, formula: maximum ~ I(year - 1956), distribution: gumbel}
  least_squares: {title: Least-squares mean, type: lm, formula: maximum ~ I(year - 1956), diagnose: false}

estimates:
  scale:
    coefficients: {model: gumbel, names: [log(scale)], exponentiate: true}

comparisons:
  ranking: {compare: {models: [gumbel, least_squares]}}
  trend: {anova: {model: gumbel}}

figures:
  fitted:
    curves: {x: year, y: maximum, models: [gumbel, least_squares]}
    caption: The two trends, with 95% bands. The Gumbel line is the most likely maximum, which lies below the mean.
  profile:
    profile: {model: gumbel, name: log(scale), exponentiate: true}
    x_label: Scale (cm)
    caption: The profile likelihood of the Gumbel scale.
  rstar:
    qq: {model: gumbel, kind: rstar}
    height: 3.2
    caption: Under the Gumbel model the r* residuals are close to standard normal.
  normal_scores:
    qq: {model: least_squares}
    height: 3.2
    y_label: Standardised residual
    caption: Under least squares the upper tail is too long.
