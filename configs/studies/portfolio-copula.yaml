# Kroondijk (2019), "Portfolio risk management: a new model for asymptotic (in)dependence".
#
#   varbt run        configs/studies/portfolio-copula.yaml --data DIR -o OUT
#   varbt dependence configs/studies/portfolio-copula.yaml --data DIR -o OUT --backtests OUT
#
# The first gives the forecasts, and the second Tables 3 to 10 and Figures 5 to 8. DIR holds daily
# closes. The thesis's other two markets, Norway and Denmark, are left out.

markets:
  us: {file: indices/sp500.csv, since: 1992-01-01, until: 2018-05-31}
  nl: {file: indices/aex.csv, since: 1992-01-01, until: 2018-05-31}
  es: {file: indices/ibex35.csv, since: 1992-01-01, until: 2018-05-31}
  za: {file: indices/jse_allshare.csv, since: 1992-01-01, until: 2018-05-31}
  fr: {file: indices/cac40.csv, since: 1992-01-01, until: 2018-05-31}
  de: {file: indices/dax.csv, since: 1992-01-01, until: 2018-05-31}
  jp: {file: indices/nikkei225.csv, since: 1992-01-01, until: 2018-05-31}
  au: {file: indices/all_ordinaries.csv, since: 1992-01-01, until: 2018-05-31}
  uk: {file: indices/ftse100.csv, since: 1992-01-01, until: 2018-05-31}
  us_nl: {portfolio: {us: 0.5, nl: 0.5}}
  us_es: {portfolio: {us: 0.5, es: 0.5}}
  us_za: {portfolio: {us: 0.5, za: 0.5}}
  us_fr: {portfolio: {us: 0.5, fr: 0.5}}
  us_de: {portfolio: {us: 0.5, de: 0.5}}
  us_jp: {portfolio: {us: 0.5, jp: 0.5}}
  us_au: {portfolio: {us: 0.5, au: 0.5}}
  us_uk: {portfolio: {us: 0.5, uk: 0.5}}
  nl_es: {portfolio: {nl: 0.5, es: 0.5}}
  nl_za: {portfolio: {nl: 0.5, za: 0.5}}
  nl_fr: {portfolio: {nl: 0.5, fr: 0.5}}
  nl_de: {portfolio: {nl: 0.5, de: 0.5}}
  nl_jp: {portfolio: {nl: 0.5, jp: 0.5}}
  nl_au: {portfolio: {nl: 0.5, au: 0.5}}
  nl_uk: {portfolio: {nl: 0.5, uk: 0.5}}
  es_za: {portfolio: {es: 0.5, za: 0.5}}
  es_fr: {portfolio: {es: 0.5, fr: 0.5}}
  es_de: {portfolio: {es: 0.5, de: 0.5}}
  es_jp: {portfolio: {es: 0.5, jp: 0.5}}
  es_au: {portfolio: {es: 0.5, au: 0.5}}
  es_uk: {portfolio: {es: 0.5, uk: 0.5}}
  za_fr: {portfolio: {za: 0.5, fr: 0.5}}
  za_de: {portfolio: {za: 0.5, de: 0.5}}
  za_jp: {portfolio: {za: 0.5, jp: 0.5}}
  za_au: {portfolio: {za: 0.5, au: 0.5}}
  za_uk: {portfolio: {za: 0.5, uk: 0.5}}
  fr_de: {portfolio: {fr: 0.5, de: 0.5}}
  fr_jp: {portfolio: {fr: 0.5, jp: 0.5}}
  fr_au: {portfolio: {fr: 0.5, au: 0.5}}
  fr_uk: {portfolio: {fr: 0.5, uk: 0.5}}
  de_jp: {portfolio: {de: 0.5, jp: 0.5}}
  de_au: {portfolio: {de: 0.5, au: 0.5}}
  de_uk: {portfolio: {de: 0.5, uk: 0.5}}
  jp_au: {portfolio: {jp: 0.5, au: 0.5}}
  jp_uk: {portfolio: {jp: 0.5, uk: 0.5}}
  au_uk: {portfolio: {au: 0.5, uk: 0.5}}

models:
  # Margins and the base's parameters monthly, delta yearly.
  - {model: copula-huser-wadsworth, base: gaussian, delta_every: 252, name: mc-gaussian}
  - {model: copula-huser-wadsworth, base: dirichlet, delta_every: 252, name: mc-dirichlet}
  - model: [vcv, hs]
    markets: [
      us_nl, us_es, us_za, us_fr, us_de, us_jp, us_au, us_uk,
      nl_es, nl_za, nl_fr, nl_de, nl_jp, nl_au, nl_uk,
      es_za, es_fr, es_de, es_jp, es_au, es_uk,
      za_fr, za_de, za_jp, za_au, za_uk,
      fr_de, fr_jp, fr_au, fr_uk,
      de_jp, de_au, de_uk,
      jp_au, jp_uk,
      au_uk,
    ]
windows: [3000]
refit_every: 21
levels: [0.9, 0.95, 0.975, 0.99]
positions: [long]
# No `start`: a portfolio whose data begins late is forecast from its first full window.
periods:
  thesis: [2007-01-01, 2018-05-31]
output: ../../results/portfolio-copula

dependence: {threshold: 0.95, margins: ar1-gjr-normal}
