version: 1
title: Horseshoe crabs and their satellites
question: Do larger female horseshoe crabs attract more satellite males?
topic: Core analyses
order: 8
seed: 1996
labels: {width: Carapace width (cm), satellites: Satellites}

data:
  classes:
    title: Crabs in width classes
    source: data/raw/crabs_by_width.csv
    credit: Brockmann (1996), summarised by Agresti
    steps:
      - rename: {width class (cm): class, mean width: width}
    name_rows_by: [class]
  females:
    title: The 173 crabs one by one
    url: https://raw.githubusercontent.com/alanagresti/categorical-data/e942a436fe3bbacecb7c6817651418a600c2ba5e/Crabs.dat
    sha256: 21b98f4a12a8997e86773e0219598c5b42d66ee2be0b572a6ffece5e84fb045f
    credit: Brockmann (1996), published by Alan Agresti
    steps:
      - rename: {sat: satellites, y: any, color: colour}
      - recode:
          colour: {1: light medium, 2: medium, 3: dark medium, 4: dark}
          spine: {1: both good, 2: one worn, 3: both worn}
    name_rows_by: [crab]

models:
  rate: {title: Log link, formula: satellites ~ width + offset(log(crabs)), family: poisson}
  rate_identity: {title: Identity link, formula: "satellites ~ 0 + crabs + crabs:width", family: poisson, link: identity, diagnose: false}
  log_link: &counts {title: Log link, data: females, formula: satellites ~ width, family: poisson, diagnose: false}
  identity: {<<: *counts, title: Identity link, link: identity}
  quasi: {<<: *counts, title: Quasi-Poisson, family: quasipoisson}
  negbin: {<<: *counts, title: Negative binomial, family: negative_binomial, diagnose: true}
  everything:
    <<: *counts
    title: All four traits
    formula: satellites ~ colour + spine + width + weight
    family: quasipoisson
  inflated: {<<: *counts, title: Zero-inflated, type: zero_inflated, family: negative_binomial}
  hurdle: {<<: *counts, title: Hurdle, type: hurdle, family: negative_binomial, diagnose: true}
  presence: {title: Any satellite, data: females, formula: any ~ width, family: binomial, diagnose: false}

estimates:
  class_ratio: {coefficients: {model: rate, names: [width], exponentiate: true}}
  ratio: {coefficients: {model: negbin, names: [width], exponentiate: true}}
  parts: {coefficients: {model: hurdle, names: ["count:width", "zero:width"], exponentiate: true}}
  even_odds: {effective_dose: {model: presence}}

comparisons:
  class_links: {compare: {models: [rate, rate_identity]}}
  links: {compare: {models: [log_link, identity, negbin]}}
  zeros: {compare: {models: [negbin, inflated, hurdle]}}
  subsets: {all_subsets: {model: everything}}

figures:
  class_means:
    curves: {x: width, y: satellites / crabs, models: [rate, rate_identity], at: {crabs: 1}}
    y_label: Satellites per crab
    caption: The mean in each width class, with both links and their 95% bands.
  counts:
    curves: {x: width, y: satellites, models: [log_link, identity], band: false}
    caption: Every crab, with the two Poisson fits.
  poisson_roots:
    rootogram: {model: log_link}
    height: 3
    caption: Poisson fit. A bar that hangs below zero is a count seen more often than expected.
  negbin_roots:
    rootogram: {model: negbin}
    height: 3
    caption: Negative binomial fit.
  chance:
    curves: {x: width, y: any, models: [presence]}
    y_label: Probability of any satellite
    caption: The logistic model, with its 95% band.
