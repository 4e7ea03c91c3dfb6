valuation_date: 2026-01-15
underlyings: {ACME: {currency: USD, spot: 10}}
discount_curves:
  USD: {generator: NelsonSiegel, level: 4.5%, slope: -1%, curvature: 0.5%, decay: 2}
volatilities: {ACME: {vol: 20%}}
models:
  ACME: {type: Heston, v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.3, rho: -0.6}
