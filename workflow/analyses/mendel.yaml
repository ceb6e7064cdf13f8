version: 1
title: Mendel's peas
question: Do yellow and green seeds occur in the three-to-one ratio that Mendel's theory predicts?
topic: Contingency tables
order: 13

data:
  peas:
    title: Seed colours
    source: data/raw/mendel.csv
    credit: Mendel's hybridisation experiments, as printed in the STAT 8620 lecture notes
    steps:
      - rename: {hypothesised share: share}
      - numbers: [share]
      - levels: {colour: [Green, Yellow]}
    name_rows_by: [colour]

models:
  theory: {title: Three to one, formula: plants ~ offset(log(share)), family: poisson}
  free: {title: Any ratio, formula: plants ~ colour, family: poisson, diagnose: false}

estimates:
  ratio:
    coefficients: {model: free, names: ["colour: Yellow"], exponentiate: true}

comparisons:
  tests:
    given_proportions:
      counts: plants
      proportions: share
      statistics: [pearson, cressie_read, g2, freeman_tukey, kullback, neyman]
    caption: Six members of the power-divergence family, from power 1 down to power −2.
  nested: {anova: {models: [theory, free]}}

figures:
  likelihood:
    profile: {model: free, name: "colour: Yellow", exponentiate: true}
    x_label: Yellow seeds for each green one
    caption: The likelihood of the ratio peaks almost exactly at three.
