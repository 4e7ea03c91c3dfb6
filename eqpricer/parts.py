"""What the products are made of: the bases that several share, and the records that their methods give a pricer.

These are the names of `products.parts`.
"""

from products.parts import *
from products.parts import __all__ as __all__
