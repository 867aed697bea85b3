"""What the files define, and how names are looked up among public and private ones."""

from typing import NamedTuple

from standby.files.open_psa.elements import Element

_KINDS = {
    **dict.fromkeys(("define-gate", "define-basic-event", "define-house-event"), "event"),
    "define-parameter": "parameter",
}
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")


class Definition(NamedTuple):
    name: str
    element: Element
    # The names of the containers around it.
    scope: tuple[str, ...]


class Definitions:
    def __init__(self, roots: list[Element]) -> None:
        self.all: list[Definition] = []
        self.groups: list[Definition] = []
        self._named: dict[tuple[str, str], Definition] = {}
        for root in roots:
            self._collect(root, (), "public")

    def _collect(self, container: Element, scope: tuple[str, ...], inherited: str) -> None:
        for element in container.body:
            role = element.attributes.get("role", inherited)
            if element.tag in _CONTAINERS:
                self._collect(element, scope if element.tag == "model-data" else (*scope, element.need("name")), role)
            elif element.tag in _KINDS:
                self._define(_KINDS[element.tag], element, scope, role)
            elif element.tag == "define-CCF-group":
                self.groups.append(Definition(element.need("name"), element, scope))
                for member in (m for part in element.body if part.tag == "members" for m in part.body):
                    self._define("event", element._replace(attributes=member.attributes, line=member.line), scope, role)
            else:
                element.refuse(f"<{element.tag[:50]}> is not supported; only static fault trees are")

    def _define(self, kind: str, element: Element, scope: tuple[str, ...], role: str) -> None:
        name = element.need("name")
        full = ".".join((*scope, name))
        self.all.append(definition := Definition(full if role == "private" else name, element, scope))
        for key in {full, definition.name}:
            if (other := self._named.setdefault((kind, key), definition)) is not definition:
                element.refuse(f"{key!r} is defined twice, first on line {other.element.line} of {other.element.file}")

    def find(self, kind: str, reference: Element, scope: tuple[str, ...]) -> Definition:
        name = reference.need("name")
        found = self._named.get((kind, ".".join((*scope, name)))) or self._named.get((kind, name))
        return found or reference.refuse(f"no {kind} is named {name[:100]!r}; is it in another file of the model?")
