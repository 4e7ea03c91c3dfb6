# The built-in plug-ins. Installed ones are found by the entry-point group `eqpricer`.
plugins:
  - framework.parameters
  - framework.measures.values
  - framework.measures.greeks
  - framework.measures.pairs
  - framework.measures.implied
  - framework.measures.buckets
  - framework.measures.horizon
  - marketdata.plugin
  - products.options.plugin
  - products.options.barrier_plugin
  - pricers.analytic.plugin
  - pricers.analytic.barrier_plugin
  - pricers.pde.plugin
  - pricers.lattice.plugin
  - pricers.american.plugin
  - products.linear.plugin
  - pricers.linear.plugin
  - products.options.path_plugin
  - pricers.analytic.path_plugin
  - pricers.simulation.plugin
  - products.options.cliquet_plugin
  - pricers.models.plugin

# For each product, the pricers to try in order: exact formulas, then the PDE, then simulation.
# The first that accepts the trade prices it. A product that is priced as another shares its route.
routes:
  EquityStructuredOption.Vanilla: [Black1FAnalyticVanilla, Black1FFiniteDifference, Black1FMonteCarlo]
  EquityStructuredOption.Digital: [Black1FAnalyticDigital, Black1FFiniteDifference, Black1FMonteCarlo]
  EquityStructuredOption.Barrier: [Black1FAnalyticBarrier, Black1FFiniteDifference, Black1FMonteCarlo]
  EquityStructuredOption.DigitalBarrier: [Black1FAnalyticBarrier, Black1FFiniteDifference, Black1FMonteCarlo]
  EquityStructuredOption.ForwardStart: [Black1FAnalyticVanilla, Black1FMonteCarlo]
  EquityStructuredOption.Chooser: [Black1FSemiAnalyticChooser, Black1FFiniteDifference, Black1FMonteCarlo]
  EquityStructuredOption.Compound: [Black1FSemiAnalyticCompound, Black1FFiniteDifference, Black1FMonteCarlo]
  EquityStructuredOption.Asian: [Black1FAnalyticAsian, Black1FMonteCarlo]
  EquityStructuredOption.Lookback: [Black1FAnalyticLookback, Black1FMonteCarlo]
  EquityStructuredOption.Cliquet: [SVJMonteCarloExotic, Black1FMonteCarlo]
  EquityStructuredOption.Perpetual: [Black1FAnalyticPerpetual]
  Equity: [Equity]
  ADR: [Equity]
  EquityFuture: [FutureEquity]
  OTCEquity: [OTCEquity]
  DividendSwap: [DividendSwap]
  EquityLinkedSwap: [EquityLinkedSwap]
  VarianceSwap: [CarrLeeVolatilityDerivative]
  CFD.Directional: [CFDDirectional]
  CFD.PairTrading: [CFDPairTrading]
  CFD.RiskArbitrage: [CFDRiskArbitrage]
  CFD.ConvertibleArbitrage: [CFDConvertibleArbitrage]
