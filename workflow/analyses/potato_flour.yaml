version: 1
title: Spores in potato flour
question: How does the chance of growth on a plate depend on the dilution, and how many spores does the flour hold?
topic: Core analyses
order: 4
labels: {dilution: Flour (g per 100 ml)}

data:
  plates:
    title: Plates with growth
    source: data/raw/potato_flour.csv
    credit: Finney (1971), as printed in Generalized Linear Models, chapter 5
    read: {text: [dilution (g/100 ml)]}
    steps:
      - rename: {dilution (g/100 ml): dilution}
      - numbers: [dilution]

models:
  logit: &binomial
    title: Logit
    formula: cbind(positive, plates - positive) ~ log(dilution)
    family: binomial
    diagnose: false
  probit: {<<: *binomial, title: Probit, link: probit}
  cloglog: {<<: *binomial, title: Complementary log-log, link: cloglog}
  assay:
    title: Dilution assay
    formula: cbind(positive, plates - positive) ~ offset(log(dilution))
    family: binomial
    link: cloglog
  constant: {<<: *binomial, title: No effect, formula: "cbind(positive, plates - positive) ~ 1"}

estimates:
  wald: {coefficients: {model: logit, method: wald}}
  median_dose:
    effective_dose: {model: logit, p: [0.5, 0.9], exponentiate: true}
    caption: The strength, in g per 100 ml, at which a given share of plates shows growth under the logit model.
  spores:
    coefficients: {model: assay, exponentiate: true}

comparisons:
  ratio_test: {anova: {model: logit}}
  score_test: {anova: {model: logit, test: score}}
  wald_test: {hypothesis: {model: logit, equations: ["`log(dilution)` = 0"]}}
  links: {compare: {models: [logit, probit, cloglog, assay]}}
  unit_slope: {anova: {models: [assay, cloglog]}}

figures:
  fitted:
    curves: {x: dilution, y: positive / plates, models: [logit, probit, cloglog], log_x: true}
    y_label: Share of plates with growth
    caption: The three links, each with its 95% band. Each point is five plates.
  contours:
    contours: {model: logit}
    y_label: Slope on log dilution
    caption: Likelihood regions for the logit model's coefficients, and the ellipse that the Wald method assumes.
  profile:
    profile: {model: logit, name: log(dilution)}
    x_label: Slope on log dilution
    caption: Each curve's 95% interval is where it lies above the dashed line.
