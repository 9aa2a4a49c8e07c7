"""Small widgets that every panel uses, and the closing of them all."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import ipywidgets as w


class Closing(w.VBox):
    """A box that takes everything in it along when it closes: layouts, scales and marks too."""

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
    found = []
    for key in widget.keys:
        value = getattr(widget, key)
        members = value.values() if isinstance(value, dict) else value
        members = members if isinstance(value, dict | list | tuple) else [value]
        found += [member for member in members if isinstance(member, w.Widget)]
    return found


def classed(widget: Any, name: str) -> Any:
    widget.add_class(f"sfh-{name}")
    return widget


def show(widget: w.DOMWidget, visible: bool) -> None:
    widget.layout.display = None if visible else "none"


def button(text: str, name: str, tooltip: str, action: Callable[[], Any], **style: Any) -> w.Button:
    made = w.Button(description=text, tooltip=tooltip, layout={"width": "auto"}, **style)
    made.on_click(lambda _: action())
    return classed(made, name)


def field(
    kind: type, label: str, name: str, tooltip: str, label_width: int = 62, **more: Any
) -> Any:
    """A labelled control that fills its row."""
    style = {"description_width": f"{label_width}px"}
    made = kind(description=label, tooltip=tooltip, layout={"width": "auto"}, style=style, **more)
    return classed(made, name)


def checkbox(label: str, name: str, tooltip: str, value: bool = False) -> w.Checkbox:
    made = w.Checkbox(
        value, description=label, tooltip=tooltip, indent=False, layout={"width": "auto"}
    )
    return classed(made, name)


def row(*children: w.Widget) -> w.HBox:
    return classed(w.HBox(children), "row")


def html_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], colours: Sequence[str] = ()
) -> str:
    """A table of escaped text. A short row's last cell spans the rest; `colours` mark the rows."""
    lines = ["".join(f"<th>{escape(heading)}</th>" for heading in headings)]
    for i, cells in enumerate(rows):
        texts = [escape(cell) for cell in cells]
        texts[0] = (swatch(colours[i % len(colours)]) if colours else "") + texts[0]
        last = f'<td colspan="{max(1, len(headings) - len(texts) + 1)}">{texts.pop()}</td>'
        lines.append("".join(f"<td>{text}</td>" for text in texts) + last)
    return f'<table class="sfh-table">{"".join(f"<tr>{line}</tr>" for line in lines)}</table>'


def swatch(colour: str, style: str = "solid") -> str:
    """A legend's sample of a line, or with the style "area" of a region, or "▼" of a limit."""
    if style == "▼":
        return f'<span style="color:{colour};margin-right:.2em">▼</span>'
    look = f"border-top:2px {style} {colour}"
    if style == "area":
        look = f"background:{colour};opacity:.3;height:.8em"
    place = "display:inline-block;width:1em;margin-right:.3em;vertical-align:middle"
    return f'<i style="{place};{look}"></i>'
