- {id: listed-call, product: ETOEquity, quantity: 20, multiplier: 100, underlying: ACME,
   option_type: Call, strike: 105, expiry: 2026-06-18}
- {id: index-put, product: ETOEquityIndex, quantity: -5, multiplier: 100, underlying: IDX,
   option_type: Put, strike: 4500, expiry: 2026-12-18}
- {id: warrant, product: Warrant, quantity: 50000, ratio: 0.1, underlying: BETA,
   option_type: Call, strike: 55, expiry: 2027-06-18}
- {id: currency-put, product: EquityStructuredOption, quantity: 250000, underlying: EURUSD,
   option_type: Put, strike: 1.08, expiry: 2026-07-15, settlement_days: 2}
