format_version: 1
valuation_date: 2026-01-15
prices:
  '007': 261.5
