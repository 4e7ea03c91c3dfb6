"""What a registry offers, as tables for `eqpricer list` and the reference page."""

import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from framework.environment.scenario import Scenario
from framework.inputs.meanings import Term, accepted, default_text, inner_classes, summary, terms_of
from framework.market import Underlying
from framework.market.builders import Builder, selector_of
from framework.names import fold, suggestions, unknown
from framework.output.display import readable
from framework.plugins.registry import Registry
from framework.product import Product
from framework.trade import Trade


class Listing(NamedTuple):
    """Each row starts with a name and a sentence."""

    header: list[str]
    rows: list[list[str]]

    def as_text(self, width: int) -> str:
        """A paragraph for each row, since long sentences and lists make a table too wide."""
        wrapper = textwrap.TextWrapper(width, initial_indent=" " * 4, subsequent_indent=" " * 4, break_on_hyphens=False)
        lines = []
        for name, sentence, *cells in self.rows:
            labelled = zip(self.header[2:], cells, strict=True)
            facts = [cell if cell == "required" else f"{label}: {cell}" for label, cell in labelled if cell]
            if len("; ".join(facts)) <= width - 4:
                facts = ["; ".join(facts)]
            lines += [readable(name), *(line for text in (sentence, *facts) for line in wrapper.wrap(readable(text)))]
        return "\n".join(lines)

    def only(self, name: str) -> "Listing":
        """The rows that have this name, or else those that it may stand for."""
        names = [row[0] for row in self.rows]
        wanted = [each for each in names if fold(each) == fold(name)] or suggestions(name, names)
        if not wanted:
            raise unknown(self.header[0], name, names)
        return self._replace(rows=[row for row in self.rows if row[0] in wanted])


def _keys(kind: type) -> str:
    """Required keys first; the others in brackets."""
    required = ", ".join(each.name for each in terms_of(kind) if each.default == "required")
    optional = ", ".join(each.name for each in terms_of(kind) if each.default != "required")
    return f"{required} [{optional}]".strip() if optional else required


def _products(registry: Registry) -> Listing:
    rows = [
        [label, summary(kind), _keys(kind), ", ".join(pricer.name for pricer in registry.route(kind))]
        for label, kind in sorted(registry.products.items())
    ]
    return Listing(["product", "description", "terms [optional]", "route"], rows)


def _with_inner(kinds: Mapping[str, type]) -> dict[str, type]:
    found = dict(kinds)
    while (
        inner := {each.__name__: each for kind in found.values() for each in inner_classes(kind)}.items()
        - found.items()
    ):
        found |= dict(sorted(inner, key=lambda pair: pair[0]))
    return found


def _shared(word: str, kinds: Mapping[str, type], owners: Callable[[list[str]], Iterable[str]] = list) -> Listing:
    """Each field once, with all the classes that have it alike."""
    found: dict[Term, list[str]] = {}
    for name, kind in _with_inner(kinds).items():
        for each in terms_of(kind):
            found.setdefault(each, []).append(name)
    rows = [[*each, ", ".join(owners(names))] for each, names in sorted(found.items())]
    return Listing([word, "meaning", "values", "default", "in"], rows)


def _title(kind: type[Product]) -> str:
    return kind.subtype if kind.subtype and kind.short_name() == kind.subtype else kind.label()


def _terms(registry: Registry) -> Listing:
    kinds = {_title(kind): kind for kind in registry.products.values()}
    options = [name for name, kind in kinds.items() if (kind.priced_as or kind).default_subtype == "Vanilla"]

    def owners(names: list[str]) -> list[str]:
        lacking = [name for name in options if name not in names]
        if 3 * len(lacking) > len(options):
            return sorted(names)
        most = "every option" + (f" (but not {', '.join(sorted(lacking))})" if lacking else "")
        return [most, *sorted(set(names) - set(options))]

    return _shared("term", {"every trade": Trade, **kinds}, owners)


def terms_of_product(kind: type[Product]) -> Listing:
    """With those of any periods that it holds."""
    inner = ((f"{each.__name__}.", each) for each in inner_classes(kind))
    rows = [[prefix + name, *rest] for prefix, each in (("", kind), *inner) for name, *rest in terms_of(each)]
    return Listing(["term", "meaning", "values", "default"], rows)


def _pricers(registry: Registry) -> Listing:
    rows = []
    for name, pricer in sorted(registry.pricers.items()):
        kinds = [kind for kind in registry.products.values() if pricer.handles(kind) and not kind.priced_as]
        rows.append([name, summary(pricer), ", ".join(sorted({kind.short_name() for kind in kinds}))])
    return Listing(["pricer", "method", "products"], rows)


def _measures(registry: Registry) -> Listing:
    return Listing(["measure", "meaning"], [[name, each.description] for name, each in registry.measures.items()])


def _parameters(registry: Registry) -> Listing:
    rows = [
        [name, each.description, accepted(each.type), default_text(each.default)]
        for name, each in registry.parameters.items()
    ]
    return Listing(["parameter", "meaning", "values", "default"], rows)


def _builders(registry: Registry) -> Listing:
    rows = [
        [kind.generator or kind.__name__, summary(kind), ", ".join(kind.sections), _chosen_by(kind), _keys(kind)]
        for _, kind in sorted(registry.builders.items())
    ]
    return Listing(["builder", "description", "section", "chosen by", "keys [optional]"], rows)


def _chosen_by(kind: type[Builder]) -> str:
    return f"`{selector_of(kind.sections[0])}: {kind.generator}`" if kind.generator else "default"


def _entry_keys(registry: Registry) -> Listing:
    builders = {kind.generator or kind.__name__: kind for kind in registry.builders.values()}
    return _shared("key", {"Underlying": Underlying, **builders, "Scenario": Scenario})


LISTINGS: dict[str, Callable[[Registry], Listing]] = {
    "products": _products,
    "terms": _terms,
    "pricers": _pricers,
    "measures": _measures,
    "parameters": _parameters,
    "builders": _builders,
    "keys": _entry_keys,
}
