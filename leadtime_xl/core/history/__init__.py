"""From past orders to durations, and back again to test a plan.

The rows become a `log`, the log a `timeline`, and the timeline `knowledge` of each stage. A `study` plans from that,
`assurance` says how sure the plan is, `backtest` how it would have done, and `verdict` whether that is luck.
"""
