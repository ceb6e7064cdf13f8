version: 1
title: Chimpanzees learning signs
question: How much of the time taken to learn a sign is down to the chimpanzee, and how much to the word?
topic: Continuous responses
order: 30
labels: {minutes: Time to learn (minutes), word: Word, chimp: Chimpanzee}

data:
  times:
    title: Learning times
    source: data/raw/chimps.csv
    credit: Brown and Hollander (1977), as printed by Davison (2020)
    steps:
      - long: {keep: [chimp], names: word, values: minutes}
      - replace: {column: word, pattern: "word "}
      - levels: {chimp: as printed, word: as printed}
    name_rows_by: [chimp, word]

models:
  gamma: &gamma {title: "Gamma, log link", formula: minutes ~ chimp + word, family: gamma, link: log}
  reversed: {<<: *gamma, formula: minutes ~ word + chimp, diagnose: false}
  reciprocal: {<<: *gamma, title: "Gamma, inverse link", link: inverse, diagnose: false}
  untransformed: {title: Linear in minutes, type: lm, formula: minutes ~ chimp + word, diagnose: false}
  logged: {title: Linear in log time, type: lm, formula: log(minutes) ~ chimp + word, diagnose: false}
  crossed: {title: Crossed random effects, type: mixed, formula: log(minutes) ~ (1 | chimp) + (1 | word), diagnose: false}
  gamma_crossed: {<<: *gamma, title: "Gamma, with random effects", type: mixed, formula: minutes ~ (1 | chimp) + (1 | word), diagnose: false}

comparisons:
  chimp_first: {anova: {model: gamma}, caption: "Gamma model, chimpanzees first, with F tests."}
  word_first: {anova: {model: reversed}, caption: "Gamma model, words first, with F tests."}
  links: {compare: {models: [gamma, reciprocal, untransformed]}}
  logged_terms: {anova: {model: logged}}

checks:
  power: {box_cox: {model: untransformed}}

figures:
  profiles:
    curves: {x: word, y: minutes, by: chimp, join: true, log_y: true}
    caption: On a log scale the four animals rise and fall roughly together.
  transformation:
    box_cox: {model: untransformed}
    caption: The Box–Cox profile, with its 95% interval shaded.
