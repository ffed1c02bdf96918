"""Sends one message through Apprise. A script: the order comes as JSON on standard input, and the answer goes out so.

In a process of its own, since Apprise and its HTTP library log the URLs, and a service that never answers can be left
behind. The answer has an entry per URL: null if the message was delivered, else why not.
"""

import json
import os
import sys
import threading
import time

import apprise

_SECONDS = 10


def main() -> None:
    order, answer = json.load(sys.stdin), sys.stdout
    sys.stdout = sys.stderr
    asset = apprise.AppriseAsset(app_id="DARS", app_desc="DARS", image_url_mask="", image_url_logo="")
    faults: list[str | None] = ["is not a URL that Apprise knows"] * len(order["urls"])

    def deliver(place: int, service: apprise.Apprise) -> None:
        faults[place] = f"did not answer within {_SECONDS} seconds"
        sent = service.notify(order["text"], order["title"], order["type"], apprise.NotifyFormat.TEXT)
        faults[place] = None if sent else "could not be reached, or refused the message"

    threads = []
    for place, url in enumerate(order["urls"]):
        service = apprise.Apprise(asset=asset)
        if service.add(url):
            for plugin in service:  # left to itself, Apprise gives up after 4 seconds
                plugin.socket_connect_timeout = plugin.socket_read_timeout = _SECONDS + 1
            threads.append(threading.Thread(target=deliver, args=(place, service)))
            threads[-1].start()
    end = time.monotonic() + _SECONDS
    for thread in threads:
        thread.join(max(end - time.monotonic(), 0))
    print(json.dumps(faults), file=answer, flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
