"""A firm whose phones have narrow tokens."""

import time
from urllib.parse import quote, urlencode

import jwt

KEY = "0123456789abcdef" * 2
FULL = "s3cret"
SECRETS = {"RMGRAPH_TOKEN": FULL, "RMGRAPH_READ_TOKEN": "l00k", "RMGRAPH_SIGNING_KEY": KEY}


def signed(pool, key=KEY, algorithm="HS256", **claims):
    """As a firm's own backend would make it. A claim of None is left out."""
    claims = {"pool": pool, "iat": int(time.time()), "exp": int(time.time()) + 3_600} | claims
    return jwt.encode({name: value for name, value in claims.items() if value is not None}, key, algorithm)


class Firm:
    def __init__(self, service, pool, **settings):
        self.service = service
        self.pool = pool
        self.path = f"/pools/{quote(pool)}"
        assert self.call(FULL, "PUT", "", {"metric": "geo"} | settings)[0] in (200, 201)

    def call(self, token, method, path, body=None, **headers):
        return self.service.call(method, self.path + path, body, authorization=f"Bearer {token}", **headers)

    def get(self, path, token=FULL):
        status, body = self.call(token, "GET", path)
        assert status == 200, body
        return body

    def send(self, event, id=None, token=FULL, **fields):
        return self.call(token, "POST", "/events", {"event": event, "id": id, **fields})

    def do(self, event, id=None, token=FULL, **fields):
        status, answer = self.send(event, id, token, **fields)
        assert status == 200, answer
        return answer

    def driver(self, cab, **claims):
        return signed(self.pool, server=cab, **claims)

    def tracker(self, cab):
        return signed(self.pool, server=cab, scope="positions")

    def rider(self, order, **claims):
        return signed(self.pool, request=order, **claims)

    def link(self, route, token, **query):
        return f"{self.path}/{route}?{urlencode({'token': token} | query)}"
