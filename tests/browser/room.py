"""Drives the control room as an operator would."""

from playwright.sync_api import expect

DESK, TABLET, PHONE = 1_400, 820, 390
MARKUP = [
    "<script>window.ran=1</script>",
    '"><img src=missing.png onerror="window.ran=1">',
    "<b>$x$</b> &amp; %{x}",
]

# The marks are on a canvas, so the map is asked where a point is, and the canvas what is drawn there.
_PIXEL = """async point => {
    const {map} = await import("./assets/map.js");
    const box = map.getContainer().getBoundingClientRect();
    const pixel = map.latLngToContainerPoint(point);
    return [box.x + pixel.x, box.y + pixel.y];
}"""
_PAINT = """([x, y, pane]) => {
    const canvases = [...document.querySelectorAll(`.leaflet-${pane}-pane canvas`)];
    for (const canvas of canvases) {
        const box = canvas.getBoundingClientRect();
        if (x < box.left || x >= box.right || y < box.top || y >= box.bottom) continue;
        const scale = canvas.width / box.width;
        const [left, top] = [(x - box.x) * scale - 1, (y - box.y) * scale - 1];
        const pixels = canvas.getContext("2d").getImageData(left, top, 3, 3).data;
        const hex = [...pixels.slice(16, 19)].map(part => part.toString(16).padStart(2, "0")).join("");
        if (pixels.some(Boolean)) return `#${hex}`;
    }
    return null;
}"""


class Room:
    """A `point` is Leaflet's: (lat, lon), or (y, x)."""

    def __init__(self, page):
        self.page = page
        self.panel = page.locator("#panel")
        self.notices = page.locator(".notice")

    def wait_until_live(self):
        expect(self.page.locator("#connection")).to_have_text("Live")
        expect(self.page.locator("main")).to_be_visible()

    def ids(self, state):
        return self.page.locator(f"#{state} .id")

    def row(self, id):
        return self.page.locator(".row").filter(has=self.page.get_by_text(id, exact=True))

    def figure(self, name):
        return self.page.locator("#figures div").filter(has_text=name)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def search(self, text, *keys):
        self.page.get_by_label("Search", exact=True).fill(text)
        for key in keys:
            self.page.keyboard.press(key)

    def field(self, label):
        return self.panel.get_by_label(label, exact=True)

    def fill(self, texts):
        for label, text in texts.items():
            self.field(label).fill(text)

    def fact(self, name):
        return self.panel.locator(f"dt:text-is('{name}') + dd")

    def press(self, *buttons):
        """On a phone, with a finger."""
        has_touch = self.page.evaluate("navigator.maxTouchPoints > 0")
        for name in buttons:
            (self.button(name).tap if has_touch else self.button(name).click)()

    def says(self, text):
        expect(self.notices.first).to_contain_text(text)

    def pixel(self, point):
        return self.page.evaluate(_PIXEL, point)

    def click(self, point):
        self.page.mouse.click(*self.pixel(point))

    def has_tooltip(self, point, text):
        self.page.mouse.move(*self.pixel(point))
        return self.page.locator(".leaflet-tooltip").all_text_contents() == [text]

    def zoom(self):
        return self.page.evaluate("import('./assets/map.js').then(({map}) => map.getZoom())")

    def paint(self, point, pane="overlay"):
        """The colour that is drawn at a point, or None. Streets are in the pane `tile`."""
        return self.page.evaluate(_PAINT, [*self.pixel(point), pane])

    def shows(self, point, state):
        colour = self.page.evaluate(
            "name => getComputedStyle(document.body).getPropertyValue(name)", f"--{state}"
        )
        return self.paint(point) == colour
