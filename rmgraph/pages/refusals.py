"""What a browser shows in place of a page that it cannot have."""

from html import escape

_LINK_IS_VOID = ("This link no longer works", "Please ask the firm that you have ordered from for a new one.")
_WORDS = {
    ("room", 401): (
        "The password is wrong or missing",
        "Reload this page to try again. Any user name will do, and the password is the service's token.",
    ),
    ("ride", 401): _LINK_IS_VOID,
    ("ride", 403): _LINK_IS_VOID,
    ("ride", 404): (
        "We cannot find this order",
        "If you have only just ordered, reload this page in a moment.",
    ),
    ("ride", 503): ("There is no connection", "Please reload this page in a moment."),
}


def page(name: str, code: int, reason: str) -> str:
    title, text = map(escape, _WORDS.get((name, code), ("This page cannot be shown", reason)))
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><h1>{title}</h1><p>{text}</p></html>"
    )
