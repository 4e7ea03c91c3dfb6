"""What a contract needs from a solver that works back from expiry, whichever solver and model that is.

A product with a method `as_contract(self, asset) -> Contract` is priced by the PDE, and by the trees where they can.
"""
