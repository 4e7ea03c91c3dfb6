"""What the products are made of: the bases that several share, and the records that their methods give a pricer."""

from products.linear.cfd import CFD, Leg
from products.linear.equity_swap import Period
from products.linear.funded import FundedProduct
from products.multi_asset.baskets import OnLevel, OnSum
from products.multi_asset.two_strikes import TwoStrikes
from products.notes.autocallable import Fate, Standing
from products.notes.life import NoteStanding, Observation
from products.notes.outlook import Outlook
from products.notes.payout import Payout
from products.options.barrier import KnockOption
from products.options.base import sign_of
from products.options.path_dependent import ExtremeOption
from products.options.payoffs import Claim
from products.options.piecewise import PiecewiseOption

__all__ = [
    "CFD",
    "Claim",
    "ExtremeOption",
    "Fate",
    "FundedProduct",
    "KnockOption",
    "Leg",
    "NoteStanding",
    "Observation",
    "OnLevel",
    "OnSum",
    "Outlook",
    "Payout",
    "Period",
    "PiecewiseOption",
    "Standing",
    "TwoStrikes",
    "sign_of",
]
