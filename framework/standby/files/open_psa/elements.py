"""XML elements that know their lines. No entity is expanded, and nothing is fetched."""

from typing import NamedTuple, NoReturn
from xml.parsers import expat

from standby.base.errors import ModelError, ModelWarning, warn

# Formulas and expressions are read by recursion.
_DEEPEST = 150


class Element(NamedTuple):
    tag: str
    attributes: dict[str, str]
    children: list["Element"]
    file: str
    line: int
    # The pieces of a label's text.
    text: list[str]

    def refuse(self, cause: str) -> NoReturn:
        raise ModelError(f"{self.file}: line {self.line}: {cause}")

    def warn(self, cause: str) -> None:
        warn(f"{self.file}: line {self.line}: {cause}", ModelWarning)

    def need(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip() or self.refuse(f"<{self.tag}> needs a {attribute}")

    @property
    def body(self) -> list["Element"]:
        return [child for child in self.children if child.tag not in ("label", "attributes")]

    @property
    def label(self) -> str:
        return " ".join("".join(piece for child in self.children for piece in child.text).split())

    @property
    def only(self) -> "Element":
        return (
            body[0]
            if len(body := self.body) == 1
            else self.refuse(f"<{self.tag}> must hold one element, not {len(body)}")
        )


def parse(content: bytes, file: str, encoding: str | None) -> Element:
    parser, path = expat.ParserCreate(encoding), [Element("", {}, [], file, 1, [])]

    def start(tag: str, attributes: dict[str, str]) -> None:
        path.append(element := Element(tag, attributes, [], file, parser.CurrentLineNumber, []))
        path[-2].children.append(element)
        if len(path) > _DEEPEST:
            element.refuse(f"elements can be nested up to {_DEEPEST} deep")

    def text(piece: str) -> None:
        if path[-1].tag == "label":
            path[-1].text.append(piece)

    def entity(*_: object) -> None:
        raise ModelError(f"{file}: line {parser.CurrentLineNumber}: entities are not expanded")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(content, True)
    except ModelError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise ModelError(f"{file}: not valid XML: {error}") from None
    if (root := path[0].children[0]).tag != "opsa-mef":
        root.refuse(f"an Open-PSA file starts with <opsa-mef>, not <{root.tag[:50]}>")
    return root
