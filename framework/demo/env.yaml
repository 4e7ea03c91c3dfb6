# An invented market.
valuation_date: 2026-01-15
base_currency: USD
underlyings:
  ACME: {currency: USD, spot: 100, calendar: NYSE}
  IDX: {currency: USD, spot: 5000, calendar: NYSE, kind: Index}
  BETA: {currency: EUR, spot: {bid: 49.9, ask: 50.1}, calendar: TARGET}
discount_curves:
  USD: {pillars: {3M: 4.3%, 1Y: 4.0%, 5Y: 3.8%}}
  EUR: {rate: 2.2%}
dividend_curves:
  ACME:
    dividends:
      - {ex_date: 2026-03-13, pay_date: 2026-03-27, amount: 0.80, announced: true}
      - {ex_date: 2026-09-11, pay_date: 2026-09-25, amount: 0.85}
  IDX: {rate: 1.3%}
  BETA: {rate: 3%}
borrow_curves:
  ACME: {type: Spread, rate: 0.3%}
volatilities:
  ACME: {pillars: {3M: 28%, 1Y: 25%}}
  IDX:
    grid:
      3M: {4000: 27%, 5000: 16%, 6000: 12%}
      1Y: {4000: 23%, 5000: 17%, 6000: 13.5%}
  BETA: {vol: 30%}
  EURUSD: {vol: 8%}
fx: {EURUSD: 1.10}
correlations: [[ACME, IDX, 0.6], [BETA, EURUSD, -0.2]]
fixings:
  IDX: {2025-12-15: 4930}
parameters:
  SMILE_MODEL: LocalVol  # exotics on IDX are priced to agree with its smile
