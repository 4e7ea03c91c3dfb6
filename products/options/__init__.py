"""The subtypes of EquityStructuredOption, and the listed options that share their terms."""
