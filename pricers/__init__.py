"""One pricer for each method, by family. Pricers are chosen by name, so none is imported from here."""

from pricers.former_paths import keep_importable

__all__: list[str] = []

keep_importable()
