version: 1
title: A Premier League season
question: How large was home advantage in 2000–01, and which teams owed their place to attack or to defence?
topic: Counts
order: 25
seed: 2001

data:
  matches:
    title: The matches of 2000–01
    url: https://raw.githubusercontent.com/footballcsv/england/52b7e5f5f37b28db72dba1fdc8dbec1adae4c8d0/2000s/2000-01/eng.1.csv
    sha256: 778a3bcb23db7db177f3b980b7d9e673852042b1271d1254a53dacd53d2cacfd
    credit: football.csv, CC0
    steps:
      - rename: {Team 1: home, Team 2: away}
      - split: {column: FT, separator: "-", into: [scored, conceded]}
      - numbers: [scored, conceded]
      - replace: {column: home, pattern: " A?FC$"}
      - replace: {column: away, pattern: " A?FC$"}
      - keep: [home, away, scored, conceded]
    name_rows_by: [home, away]
  scores:
    title: One row a team a match
    from: matches
    steps:
      - long: {keep: [home, away], names: side, values: goals}
      - derive:
          at_home: as.numeric(side == "scored")
          offence: ifelse(at_home, home, away)
          defence: ifelse(at_home, away, home)
      - keep: [offence, defence, at_home, goals]
    name_rows_by: [offence, defence]

models:
  poisson: {title: Attack and defence, data: scores, formula: goals ~ at_home + defence + offence, family: poisson}
  by_team: {title: Attack and defence, data: scores, formula: goals ~ 0 + defence + offence + at_home, family: poisson, diagnose: false}
  binomial: {title: Share of the goals, formula: "cbind(scored, conceded) ~ versus(home, away)", family: binomial, diagnose: false}
  home_only: {title: Home advantage, formula: "cbind(scored, conceded) ~ 1", family: binomial, diagnose: false}
  even: {title: Even chances, formula: "cbind(scored, conceded) ~ 0", family: binomial, diagnose: false}

estimates:
  advantage: {coefficients: {model: poisson, names: [at_home], exponentiate: true, method: wald}}

comparisons:
  poisson_terms: {anova: {model: poisson}}
  binomial_terms: {anova: {models: [even, home_only, binomial]}}

checks:
  simulated: {simulate_deviance: {model: poisson, n: 999}}

figures:
  deviances:
    simulated_deviance: {table: simulated}
    caption: Deviances of the Poisson model refitted to seasons simulated from itself.
