"""Small widgets that every panel uses, and the closing of them all."""

import json
import zlib
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import ipywidgets as w

_TIPS: dict[str, str] = {}  # The text of each tooltip, by its class.


class Closing(w.VBox):
    """A box that takes everything in it along when it closes: layouts, scales and marks too."""

    unlisted: tuple[w.Widget, ...] = ()  # Its widgets that are nobody's child or trait.

    def close(self) -> None:
        if getattr(self, "comm", None) is None:
            return
        parts = _parts(self)
        super().close()
        while parts:
            part = parts.pop()
            if part.comm is not None:
                parts += _parts(part)
                part.close()


def _parts(widget: w.Widget) -> list[w.Widget]:
    found = list(getattr(widget, "unlisted", ()))
    for key in widget.keys:
        value = getattr(widget, key)
        members = value.values() if isinstance(value, dict) else value
        members = members if isinstance(value, dict | list | tuple) else [value]
        found += [member for member in members if isinstance(member, w.Widget)]
    return found


def classed(widget: Any, name: str) -> Any:
    widget.add_class(f"sfh-{name}")
    return widget


def mark_if(widget: w.DOMWidget, name: str, marked: bool) -> None:
    (widget.add_class if marked else widget.remove_class)(f"sfh-{name}")


def tipped(widget: Any, text: str) -> Any:
    """Give it a tooltip, which the panel's style draws.

    The `tooltip` of ipywidgets covers only the label of a slider or a box.
    """
    name = f"tip-{zlib.crc32(text.encode()):x}"
    _TIPS[name] = text
    return classed(classed(widget, "tip"), name)


def tip_styles() -> str:
    quoted = {name: json.dumps(text, ensure_ascii=False) for name, text in _TIPS.items()}
    return "".join(f".sfh-{name}{{--sfh-tip:{text}}}" for name, text in quoted.items())


def find(root: w.Widget, name: str) -> Any:
    """The widget of this name among the descendants, or None."""
    return next(iter(_path(root, name)[-1:]), None)


def reveal(root: w.Widget, name: str) -> None:
    """Open the folds and tabs that hide a control, and give it the focus."""
    path = _path(root, name)
    for parent, child in pairwise(path):
        if isinstance(parent, w.Accordion | w.Tab):
            parent.selected_index = parent.children.index(child)
    path[-1].focus()


def _path(widget: w.Widget, name: str) -> list[Any]:
    if f"sfh-{name}" in widget._dom_classes:
        return [widget]
    below = (_path(child, name) for child in getattr(widget, "children", ()))
    return next(([widget, *path] for path in below if path), [])


def on_enter(box: w.Text, action: Callable[[], Any]) -> None:
    """Call `action` on Enter, even if the text is as it was."""
    box.on_msg(lambda _, message, buffers: message.get("event") == "submit" and action())


def number(text: str) -> float:
    return float(text.replace(",", ".").replace("−", "-"))


def show(widget: w.DOMWidget, visible: bool) -> None:
    widget.layout.display = None if visible else "none"


def button(text: str, name: str, tooltip: str, action: Callable[[], Any], **style: Any) -> w.Button:
    made = w.Button(description=text, layout={"width": "auto"}, **style)
    made.on_click(lambda _: action())
    return tipped(classed(made, name), tooltip)


def field(
    kind: type, label: str, name: str, tooltip: str, label_width: int = 62, **more: Any
) -> Any:
    """A labelled control that fills its row."""
    style = {"description_width": f"{label_width}px"}
    made = kind(description=label, layout={"width": "auto"}, style=style, **more)
    return tipped(classed(made, name), tooltip)


def checkbox(label: str, name: str, tooltip: str) -> w.Checkbox:
    made = w.Checkbox(description=label, indent=False, layout={"width": "auto"})
    return tipped(classed(made, name), tooltip)


def row(*children: w.Widget) -> w.HBox:
    return classed(w.HBox(children), "inline")


def swatch(colour: str, style: str = "solid") -> str:
    """A legend's sample of a line, or of a region (the style "area"), or of a symbol."""
    if len(style) == 1:
        return f'<span style="color:{colour};margin-right:.2em">{style}</span>'
    look = f"border-top:2px {style} {colour}"
    if style == "area":
        look = f"background:{colour};opacity:.3;height:.8em"
    place = "display:inline-block;width:1em;margin-right:.3em;vertical-align:middle"
    return f'<i style="{place};{look}"></i>'
