valuation_date: 2026-01-15
underlyings: {ACME: {currency: USD, spot: 10}}
discount_curves: {USD: {rate: 4%}}
models:
  ACME: {type: SABR, alpha: 20%, level: 10, beta: 0.7, nu: 0.6, rho: -0.5}
