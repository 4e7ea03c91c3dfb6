"""The entry of `models` for CEV."""

from typing import Annotated

from framework.inputs import NonNegative, Range, term, terms
from framework.market import BuildContext, Builder
from pricers.cev import parameters


@terms
class CEV(Builder):
    """Constant elasticity of variance: the diffusion is `vol` x S ** `beta`, and zero absorbs."""

    sections = ("models",)
    generator = "CEV"

    vol: NonNegative = term("The factor on the power of the price.")
    beta: Annotated[float, Range(least=-10, most=10)] = term("The power of the price: 1 is lognormal, and 0 is normal.")

    def build(self, name: str, context: BuildContext) -> parameters.CEV:
        return parameters.CEV(vol=self.vol, beta=self.beta)
