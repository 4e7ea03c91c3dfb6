format_version: 1
scenarios:
  - {name: crash, spot: -20%, volatility: {IDX: 10%}, sticky: Moneyness}
