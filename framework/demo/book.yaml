- {id: listed-call, book: Flow, product: ETOEquity, quantity: 20, multiplier: 100, underlying: ACME,
   option_type: Call, strike: 105, expiry: 2026-06-18}
- {id: american-put, book: Flow, product: ETOEquity, quantity: 15, multiplier: 100, underlying: ACME,
   option_type: Put, strike: 95, expiry: 2026-12-18, exercise: American}
- {id: index-put, book: Flow, product: ETOEquityIndex, quantity: -1, multiplier: 100, underlying: IDX,
   option_type: Put, strike: 4500, expiry: 2026-12-18}
- {id: warrant, book: Flow, product: Warrant, quantity: 50000, ratio: 0.1, underlying: BETA,
   option_type: Call, strike: 55, expiry: 2027-06-18}
- {id: knock-out, book: Exotics, product: EquityStructuredOption, subtype: Barrier, quantity: -4000, underlying: BETA,
   option_type: Call, strike: 50, expiry: 2026-10-16, lower_barrier: 42, knock: Out}
- {id: asian, book: Exotics, product: EquityStructuredOption, subtype: Asian, quantity: 40, underlying: IDX,
   option_type: Call, strike: 5000, expiry: 2026-11-16,
   averaging_dates: {start: 2025-12-15, end: 2026-11-16, frequency: 1M, calendar: NYSE}}
- {id: dividend-swap, book: Swaps, product: DividendSwap, quantity: 20000, underlying: ACME,
   periods: [{start: 2025-12-31, end: 2026-12-31, pay_date: 2027-01-05, strike: 1.60}]}
- {id: equity-swap, book: Swaps, product: EquityLinkedSwap, quantity: 1000, underlying: ACME, currency: USD,
   start_date: 2025-12-15, initial_price: 97.5, reset_dates: {start: 2026-03-16, end: 2026-12-15, frequency: 3M},
   funding_rate: 4.5%}
