"""A script that sends one alert through Apprise. It reads a request from standard input, and prints a reply.

Both are JSON. The reply has an entry per URL: null if the alert was delivered, or else why not.

It runs in a process of its own, since Apprise and its HTTP library log the URLs, and since a service that never
answers can then be left behind.
"""

import json
import os
import sys
import threading
import time

import apprise

_SECONDS_TO_ANSWER = 10


def main() -> None:
    """Send the alert to all the URLs at once, and reply when they have answered or their time is up."""
    request = json.load(sys.stdin)
    reply = sys.stdout
    sys.stdout = sys.stderr  # so that nothing a library prints can garble the reply
    asset = apprise.AppriseAsset(app_id="DARS", app_desc="DARS", image_url_mask="", image_url_logo="")
    failures: list[str | None] = ["is not a URL that Apprise knows" for _ in request["urls"]]

    def deliver(position: int, service: apprise.Apprise) -> None:
        failures[position] = f"did not answer within {_SECONDS_TO_ANSWER} seconds"
        if service.notify(request["text"], request["title"], request["type"], apprise.NotifyFormat.TEXT):
            failures[position] = None
        else:
            failures[position] = "could not be reached, or refused the message"

    threads = []
    for position, url in enumerate(request["urls"]):
        service = apprise.Apprise(asset=asset)
        if service.add(url):
            for plugin in service:  # left to itself, Apprise gives up after 4 seconds
                plugin.socket_connect_timeout = plugin.socket_read_timeout = _SECONDS_TO_ANSWER + 1
            thread = threading.Thread(target=deliver, args=(position, service))
            thread.start()
            threads.append(thread)
    deadline = time.monotonic() + _SECONDS_TO_ANSWER
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    print(json.dumps(failures), file=reply, flush=True)
    os._exit(0)  # a normal exit would wait for the threads that still have no answer


if __name__ == "__main__":
    main()
