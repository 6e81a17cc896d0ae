name: Ghana
description: >-
  Five papers' models and the standard rules of thumb, scored on years that they did not see.
  The annual series is the World Bank's, with vital and migration rates from 2011. The census
  years and the in-sample fit use the older series of Opoku-Sarkodie et al.; no task mixes the two.
  The World Bank revises its series after later censuses, which flatters every model.
data: data/ghana.csv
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
  - &ensemble {model: ensemble, members: [*linear-10, exponential, logistic], combine: median}
  - auto

metrics: [mape, medape, malpe, rmse, max_ape, coverage_80, coverage_95]

tasks:
  - {name: holdout, kind: forecast, train: [1960, 2000], test: [2001, 2020]}
  - name: rolling
    kind: forecast
    origins: [1980, 1985, 1990, 1995, 2000, 2005, 2010, 2015]
    horizon: 5

  # Opoku-Sarkodie et al.'s four uneven census years, against 2010.
  - name: census-years
    kind: forecast
    data: data/ghana_census_years.csv
    train: [1960, 2000]
    test: [2001, 2010]
    models:
      - naive
      - linear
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
      - auto

  # The rates begin in 2011. Each forecast uses only those known at its origin.
  - name: rates-holdout
    kind: forecast
    train: [1960, 2015]
    test: [2016, 2020]
    models: &with-rates
      - naive
      - linear
      - *linear-10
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
      - *ensemble
      - auto
      - birth_death_migration
      - {model: birth_death_migration, as_published: true}
  - name: rates-rolling
    kind: forecast
    origins: [2012, 2013, 2014, 2015, 2016, 2017, 2018, 2019]
    horizon: 1
    models: *with-rates

  # The annual series in its census years, scored on the years between.
  - name: between-censuses
    kind: intercensal
    censuses: [1960, 1970, 1984, 2000, 2010]
    models:
      - linear
      - linear_regression
      - lin_exp
      - pchip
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
      - {model: hyperbolic, fix: {theta: [-0.9, -0.5, -0.1, 0.1, 0.5, 0.9]}}
      - gompertz
      - gompertz_scheme

  # newton and pchip are left out: they pass through every observation.
  - name: in-sample
    kind: fit
    data: data/ghana_1960_2015.csv
    train: [1960, 2013]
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

  - {name: outlook-2036, kind: projection, to: 2036, models: *with-rates}
  - {name: outlook-2050, kind: projection, to: 2050, models: *with-rates}
