format_version: 1
trades:
  - {id: 007, product: ETOEquityIndex, quantity: 2, multiplier: 100, underlying: IDX, option_type: Put, strike: 5000,
     expiry: 2026-12-18}
