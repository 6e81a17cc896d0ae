name: Nigeria
description: >-
  Five papers' models and the standard rules of thumb, scored on years that they did not see.
  The annual series is the World Bank's. It differs in level from the census counts by up to a
  sixth, so each task uses one or the other, never both. It was smoothed and revised after later
  censuses, which flatters every model, and most of all those that extend the last few points.
  Births, deaths, migration and ages are the UN's estimates.
data: {source: world, series: [NGA]}
yardstick: un_projection

models:
  - naive
  - linear
  - &linear-10 {model: linear, history: 10, label: linear-10}
  - linear_regression
  - lin_exp
  - damped_trend
  - modified_exponential
  - richards
  - divided_difference
  - newton
  - malthus
  - logistic
  - exponential_regression
  - exponential
  - geometric
  - hyperbolic
  - gompertz
  - gompertz_scheme
  - birth_death_migration
  - stochastic_cohort_component
  - {model: ensemble, members: [*linear-10, exponential, logistic], combine: median}
  - auto

metrics: [mape, medape, malpe, rmse, max_ape, coverage_80, coverage_95]

tasks:
  - {name: holdout, kind: forecast, train: [1960, 2000], test: [2001, 2020]}
  - name: rolling
    kind: forecast
    origins: [1980, 1985, 1990, 1995, 2000, 2005, 2010, 2015]
    horizon: 5

  # Oyamakin and Osanyintupin's three cases, on the annual series and scored on the years between.
  - name: case-1
    kind: intercensal
    censuses: [1963, 1991]
    models: &through-two-dates
      - linear
      - linear_regression
      - lin_exp
      - newton
      - pchip
      - malthus
      - exponential_regression
      - exponential
      - geometric
      - {model: hyperbolic, fix: {theta: [-0.9, -0.5, -0.1, 0.1, 0.5, 0.9]}}
  - {name: case-2, kind: intercensal, censuses: [1991, 2006], models: *through-two-dates}
  - {name: case-3, kind: intercensal, censuses: [1963, 2006], models: *through-two-dates}

  # The same cases on the counts themselves. Only case 3 has a census, 1991, to be scored on.
  - name: census-case-1
    kind: intercensal
    data: data/nigeria_censuses.csv
    censuses: [1963, 1991]
    models: *through-two-dates
  - name: census-case-2
    kind: intercensal
    data: data/nigeria_censuses.csv
    censuses: [1991, 2006]
    models: *through-two-dates
  - name: census-case-3
    kind: intercensal
    data: data/nigeria_censuses.csv
    censuses: [1963, 2006]
    models: *through-two-dates

  # newton and pchip are left out: they pass through every observation.
  - name: in-sample
    kind: fit
    data: data/nigeria_1955_2017.csv
    train: [1955, 2015]
    models:
      - linear
      - linear_regression
      - lin_exp
      - modified_exponential
      - richards
      - divided_difference
      - malthus
      - logistic
      - exponential_regression
      - exponential
      - geometric
      - hyperbolic
      - gompertz
      - gompertz_scheme

  - {name: outlook-2036, kind: projection, to: 2036}
  - {name: outlook-2050, kind: projection, to: 2050}
