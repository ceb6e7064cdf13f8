version: 1
title: What a jacamar will eat
question: Does a bird judge a butterfly by the colour of its wings, or by its species?
topic: Core analyses
order: 5
labels: {colour: Colour of the wings, species: Species}

data:
  cells:
    title: Butterflies by colour and species
    source: data/raw/jacamar.csv
    credit: Peng Chai, University of Texas, as printed by Davison (2020). Siproeta includes Philaethria dido
    steps:
      - long: {keep: [colour], names: species, values: fates}
      - split: {column: fates, separator: /, into: [ignored, rejected, eaten]}
      - numbers: [ignored, rejected, eaten]
      - derive: {offered: ignored + rejected + eaten}
      - filter: offered > 0
      - replace: {column: species, pattern: ' \w+$'}
      - levels: {colour: as printed, species: as printed}
    name_rows_by: &cell [colour, species]
  typical:
    title: Without the two outlying cells
    from: cells
    steps:
      - filter: '!(colour == "Unpainted" & species == "Aphrissa") & !(colour == "Black" & species == "Consul")'
    name_rows_by: *cell
  trimmed:
    title: Without unpainted Aphrissa and without Consul
    from: typical
    steps:
      - filter: species != "Consul"
    name_rows_by: *cell
  fates:
    from: cells
    steps:
      - long: {keep: [colour, species, offered], names: fate, values: butterflies}

models:
  full: &eaten
    title: All cells
    formula: cbind(eaten, offered - eaten) ~ species + colour
    family: binomial
  full_reversed: &reversed
    <<: *eaten
    formula: cbind(eaten, offered - eaten) ~ colour + species
    diagnose: false
  no_outliers: {<<: *eaten, title: Without the outliers, data: typical, diagnose: false}
  reduced: {<<: *eaten, title: Reduced data, data: trimmed, diagnose: false}
  reduced_reversed: {<<: *reversed, title: Reduced data, data: trimmed}
  final:
    <<: *eaten
    title: Reduced data, a term a species
    data: trimmed
    formula: cbind(eaten, offered - eaten) ~ 0 + species + colour
  cs: &loglinear
    title: Fates equally likely
    data: fates
    formula: butterflies ~ colour * species
    family: poisson
    diagnose: false
  cs_f: {<<: *loglinear, title: Fate independent of both, formula: butterflies ~ colour * species + fate}
  cs_cf: {<<: *loglinear, title: Fate depends on colour, formula: butterflies ~ colour * (species + fate)}
  cs_sf: {<<: *loglinear, title: Fate depends on species, formula: butterflies ~ species * (colour + fate)}
  cs_cf_sf: {<<: *loglinear, title: Fate depends on both, formula: butterflies ~ (colour + species + fate)^2}

comparisons:
  species_first: {anova: {model: full}, caption: "All cells, species first."}
  colour_first: {anova: {model: full_reversed}, caption: "All cells, colour first."}
  reduced_species_first: {anova: {model: reduced}, caption: "Reduced data, species first."}
  reduced_colour_first: {anova: {model: reduced_reversed}, caption: "Reduced data, colour first."}
  loglinear: {compare: {models: [cs, cs_f, cs_cf, cs_sf, cs_cf_sf]}}

checks:
  adequacy: {goodness_of_fit: {model: final}}

figures:
  proportions:
    heat_map: {rows: colour, columns: species, value: eaten / offered, label: Share eaten}
    caption: The share of butterflies eaten. Blank cells were never offered.
  cell_residuals:
    heat_map: {model: full, rows: colour, columns: species}
    caption: Standardised deviance residuals of the additive model. Blue cells were eaten more than it predicts.
  effects:
    coefficients: {model: final}
    x_label: Log odds of being eaten, with 95% interval
    caption: Each species unpainted, then the change that each paint brings.
