from html.parser import HTMLParser


class Page(HTMLParser):
    """`visible` is the text that a browser shows before anything is unfolded."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.ids, self.texts, self.visible = set(), [], [], [], ""
        self._hidden = 0
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.ids += [value for name, value in attributes if name == "id"]
        self._hidden += (tag in ("head", "details")) - (tag == "summary")

    def handle_endtag(self, tag):
        self._hidden -= (tag in ("head", "details")) - (tag == "summary")

    def handle_data(self, data):
        self.texts.append(data)
        self.visible += "" if self._hidden else f" {data}"
