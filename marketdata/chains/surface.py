"""The generator of a surface from a chain."""

from framework import warn
from framework.inputs import AsWritten, replaced, term, terms
from framework.market import Asset, BuildContext, Builder
from marketdata.chains.chain import Chain
from marketdata.chains.de_americanise import TrialMarket, without_early_exercise
from marketdata.chains.parity import forwards_of
from marketdata.chains.smiles import fitted_smiles
from marketdata.events import Event
from marketdata.smiles.extension import extension_of

_LARGEST_GAP = 0.02  # between the environment's forward and parity's


@terms
class OptionChain(Builder):
    """A smooth surface without butterfly or calendar arbitrage, within the underlying's out-of-the-money quotes."""

    sections = ("volatilities",)
    generator = "OptionChain"

    events: AsWritten[tuple[Event, ...]] = term("Earnings and the like, each with its date and move.", default=())

    def build(self, name: str, context: BuildContext) -> Builder:
        chain: Chain = context.item("option_chains", name)
        trial = TrialMarket.of(name, context)
        _check_forwards(chain, trial.asset)
        if chain.exercise == "American":
            fitted = without_early_exercise(chain.expiries, trial).entries["volatilities"]
        else:
            fitted = fitted_smiles(chain.expiries, trial.asset)
        fitted = replaced(fitted, events=self.events) if self.events else fitted
        return replaced(fitted, extension=extension_of(fitted.periods(context), fitted.held(context)))


def _check_forwards(chain: Chain, asset: Asset) -> None:
    """Around a wrong forward the quotes still fit, at volatilities that mean nothing."""
    implied = forwards_of(chain.expiries, asset)
    far = [day for day, forward in implied.items() if abs(asset.forward(day) - forward) > _LARGEST_GAP * forward]
    if 2 * len(far) > len(implied):
        message = (
            f"volatilities.{asset.name}: the forward to {far[0]} is {asset.forward(far[0]):.6g}, but the chain's "
            f"put-call parity gives {implied[far[0]]:.6g}, so the surface is distorted; check the file, spot and "
            "dividends, or use ImpliedDividend or ImpliedBorrow"
        )
        warn(message)
