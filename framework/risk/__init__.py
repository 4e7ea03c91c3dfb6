"""The risk of a book, for any product and pricer, by changing the environment and repricing."""

from framework.environment.scenario import Scenario
from framework.risk.buckets import bucketed_risk
from framework.risk.historical import value_at_risk
from framework.risk.pnl import explain_pnl
from framework.risk.profiles import spot_profile
from framework.risk.report import write_report
from framework.risk.runs import ladder, run_scenarios
from framework.risk.scenarios import load_scenarios
from framework.risk.table import RiskTable
from framework.risk.totals import totals

__all__ = [
    "RiskTable",
    "Scenario",
    "bucketed_risk",
    "explain_pnl",
    "ladder",
    "load_scenarios",
    "run_scenarios",
    "spot_profile",
    "totals",
    "value_at_risk",
    "write_report",
]
