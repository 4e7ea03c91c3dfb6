"""The generator of a surface from a chain."""

from framework.inputs import terms
from framework.market import BuildContext, Builder
from marketdata.chains.chain import Chain
from marketdata.chains.smiles import fitted_smiles
from marketdata.chains.trial import Trial, without_early_exercise


@terms
class OptionChain(Builder):
    """A smooth surface without butterfly or calendar arbitrage, within the underlying's out-of-the-money quotes."""

    sections = ("volatilities",)
    generator = "OptionChain"

    def build(self, name: str, context: BuildContext) -> Builder:
        chain: Chain = context.item("option_chains", name)
        trial = Trial.of(name, context)
        if chain.exercise == "American":
            return without_early_exercise(chain, trial).entries["volatilities"]
        return fitted_smiles(chain.expiries, trial.asset)
