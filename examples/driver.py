"""A driver's app. It reports where it is, and takes each job that it is given through its stages.

    export DRIVER_TOKEN=$(rmgraph token --pool oslo --server cab-1)
    python examples/driver.py http://localhost:8000/pools/oslo cab-1 59.911 10.750

It needs only Python. Its token is for this one cab, which the firm has added. Each drive takes a second.
"""

import json
import os
import sys
import threading
import time
from contextlib import suppress
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

REPORT_SECONDS = 4
DRIVE_SECONDS = 1
HEADERS = {"Authorization": f"Bearer {os.environ.get('DRIVER_TOKEN') or os.environ.get('RMGRAPH_TOKEN')}"}


def call(url: str, event: dict | None = None) -> dict:
    """Ask a question, or send an event. It is always safe to do either again."""
    body = None if event is None else json.dumps({**event, "time": time.time()}).encode()
    request = Request(url, body, {**HEADERS, "Content-Type": "application/json"})
    while True:
        try:
            with urlopen(request, timeout=30) as response:
                return json.load(response)
        except HTTPError as error:
            if error.code in (403, 404, 409, 422):  # a refusal, which says why
                return json.load(error)
            if error.code < 500:
                sys.exit(f"{url}: {error}")
        except (OSError, HTTPException):
            print("The service does not answer. Trying again.", file=sys.stderr)
        time.sleep(1)


def listen(pool: str, cab: str, news: threading.Event) -> None:
    """Set `news` whenever this cab's feed has an event, or has been opened again."""
    url = f"{pool}/log?{urlencode({'server': cab, 'after': 'end'})}"
    request = Request(url, headers={**HEADERS, "Accept": "text/event-stream"})
    while True:
        with suppress(OSError, HTTPException), urlopen(request, timeout=30) as feed:
            news.set()
            for line in feed:
                if line.startswith(b"data:"):
                    news.set()
        time.sleep(1)


def drive(pool: str, cab: str, job: str, place: dict) -> dict:
    """Do one job. Returns where the cab then stands."""
    for event in ("accept", "arrive", "pickup", "release"):
        # The destination shows only once the job has been accepted, so ask each time.
        order = call(f"{pool}/request?{urlencode({'id': job})}")
        pickup = order.get("location")
        if stop := {"arrive": pickup, "release": order.get("to") or pickup}.get(event):
            time.sleep(DRIVE_SECONDS)
            place = {"lat": stop[0], "lon": stop[1]}
            call(f"{pool}/events", {"event": "move", "id": cab, **place})
        answer = call(f"{pool}/events", {"event": event, "id": job, "server": cab})
        print(answer.get("error") or f"{job} is {answer['stage'].replace('_', ' ')}.", flush=True)
        if answer["status"] == "error":  # the offer has lapsed, or an operator has taken it away
            break
    return place


def main(pool: str, cab: str, lat: str, lon: str) -> None:
    place = {"lat": float(lat), "lon": float(lon)}
    call(f"{pool}/events", {"event": "add", "id": cab, **place})  # for a service without tokens
    answer = call(f"{pool}/events", {"event": "resume", "id": cab, **place})
    if answer["status"] != "resumed":
        sys.exit(answer.get("error") or answer["note"])
    print(f"{cab} is on duty.", flush=True)

    news = threading.Event()
    threading.Thread(target=listen, args=(pool, cab, news), daemon=True).start()
    try:
        while True:
            if not news.wait(REPORT_SECONDS):
                call(f"{pool}/events", {"event": "move", "id": cab, **place})
            news.clear()
            # The feed only wakes the app. It asks for its jobs, so a missed event costs nothing.
            for job in call(f"{pool}/server?{urlencode({'id': cab})}")["requests"]:
                place = drive(pool, cab, job, place)
    except KeyboardInterrupt:
        call(f"{pool}/events", {"event": "pause", "id": cab})
        print(f"{cab} is off duty.")


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(*sys.argv[1:])
