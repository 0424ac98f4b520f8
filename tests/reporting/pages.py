"""Reading a report as its user would."""

import base64
import csv
import io
from html.parser import HTMLParser

from matplotlib.image import imread


class Page(HTMLParser):
    """A page's words, tags, addresses and figures."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.links, self.figures = "", set(), [], {}
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        if tag == "img":
            png = base64.b64decode(attrs["src"].removeprefix("data:image/png;base64,"))
            self.figures[attrs["alt"]] = imread(io.BytesIO(png))
        elif address := attrs.get("href") or attrs.get("src"):
            self.links.append(address)

    def handle_data(self, data):
        self.text += data


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))
