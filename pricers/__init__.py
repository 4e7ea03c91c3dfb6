"""One pricer for each method, by family. Pricers are chosen by name, so none is imported from here."""

__all__: list[str] = []
