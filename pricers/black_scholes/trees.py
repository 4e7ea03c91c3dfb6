"""Black's model on binomial and trinomial trees."""

from pricers.black_scholes.backward import BlackBackward
from pricers.engines.backward.timeline import Timeline
from pricers.engines.trees.pricer import TreePricer


class BlackTree(TreePricer, BlackBackward):
    def european(self, timeline: Timeline) -> float | None:
        """A tree of given steps has a European of its own, which its American never falls under."""
        return super().european(timeline) if timeline.market.parameters["NUMBER_OF_STEPS"] is None else None


class Black1FBinomialVanilla(BlackTree):
    """The binomial tree of Cox, Ross and Rubinstein: plain with NUMBER_OF_STEPS, and smoothed without."""

    binomial = True


class Black1FTrinomial(BlackTree):
    """A smoothed trinomial tree, whose steps land on every date."""

    binomial = False
