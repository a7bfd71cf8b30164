# Žiković and Filer, "Ranking of VaR and ES Models: Performance in Developed and Emerging Markets".
#
#   varbt run  configs/studies/model-ranking.yaml --data DIR                     Tables 3 to 6
#   varbt rank configs/studies/model-ranking.yaml --data DIR -o results/ranking  Table 7
#
# DIR holds daily closes from 2000 to July 2010. The paper's sixteenth market, Russia's CRTX, is
# left out.

markets:
  djia: indices/djia.csv
  nasdaq: indices/nasdaq.csv
  sp500: indices/sp500.csv
  russell2000: indices/russell2000.csv
  nikkei225: indices/nikkei225.csv
  dax: indices/dax.csv
  cac40: indices/cac40.csv
  ftse100: indices/ftse100.csv
  bovespa: indices/bovespa.csv
  sensex: indices/sensex.csv
  jse_allshare: indices/jse_allshare.csv
  klci: indices/klci.csv
  ipc_mexico: indices/ipc_mexico.csv
  hsi: indices/hsi.csv
  taiwan_twii: indices/taiwan_twii.csv
groups:
  developed: [djia, nasdaq, sp500, russell2000, nikkei225, dax, cac40, ftse100]
  emerging: [bovespa, sensex, jse_allshare, klci, ipc_mexico, hsi, taiwan_twii]

# `es` leaves the VaR alone, so each line is one of the paper's VaR models and its ES model too.
# The paper gives the windows of the first three only; the others take the default below.
models:
  - {model: hs, window: [250, 500], es: bootstrap}
  - {model: mirrored-hs, window: [250, 500], absolute: true, es: bootstrap}
  - {model: kernel-hs, window: [250, 500], es: bootstrap}
  - {model: brw, decay: 0.97, window: 500, es: bootstrap, name: brw97}
  - {model: brw, decay: 0.99, window: 500, es: bootstrap, name: brw99}
  - {model: vcv, window: 250, es: gpd}
  - {model: riskmetrics, es: gpd}
  - {model: egarch-t, es: gpd}
  - {model: egarch-t-fhs, es: bootstrap}
  - hull-white
  - egarch-t-evt
  - gpd

windows: [1000]
refit_every: 20
levels: [0.99]
positions: [long]
start: 2004-07-01
end: 2010-07-01
periods:
  pre-crisis: [2004-07-01, 2007-06-30]
  crisis: [2007-07-01, 2010-07-01]
rank: {paths: 2000, length: 1000, generator: arma11-garch-t, period: crisis}
output: ../../results/model-ranking
