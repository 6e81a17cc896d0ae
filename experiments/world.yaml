name: The world's countries
description: >-
  The field's standard methods and the papers' growth curves on every country, ten years ahead from
  four origins, and between censuses ten years apart. The World Bank revised these series after
  later censuses, so every model looks better here than it would have at the time.
data: world
metrics: [mape, medape, malpe, rmse]

tasks:
  - name: ten-years-ahead
    kind: forecast
    origins: [1980, 1990, 2000, 2010]
    horizon: 10
    models:
      - naive
      - {model: linear, history: 10, label: linear-10}
      - {model: geometric, history: 10, label: geometric-10}
      - {model: lin_exp, history: 10, label: lin_exp-10}
      - {model: constant_share, history: 10}
      - {model: share_of_growth, history: 10}
      - {model: shift_share, history: 10}
      - {model: variable_share, history: 10}
      - linear_regression
      - damped_trend
      - {model: exponential, history: 29}
      - {model: modified_exponential, history: 29}
      - {model: logistic, history: 29}
      - {model: gompertz, history: 29}
      - {model: hyperbolic, history: 29}
      - model: ensemble
        members: [lin_exp-10, damped_trend, logistic]
        combine: median
        label: median of three
      - auto

  - name: between-censuses
    kind: intercensal
    censuses: [1960, 1970, 1980, 1990, 2000, 2010, 2020]
    models:
      - linear
      - geometric
      - lin_exp
      - newton
      - pchip
      - {model: ensemble, members: [pchip, geometric], label: pchip + geometric}

  - name: outlook
    kind: projection
    to: 2040
    models: [auto]
