"""moto's S3 server behind rules that a test can switch: `python s3_server.py HOST PORT FOLDER`.

Each request is noted in FOLDER/requests. While FOLDER/gate exists, a host that has written a chunk of paths waits.
While FOLDER/unconditional exists, a conditional write gets the error that it holds, as `501 NotImplemented`.
"""

import sys
import time
from pathlib import Path

from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import run_simple

host, port, folder = sys.argv[1], int(sys.argv[2]), Path(sys.argv[3])
s3, writers = DomainDispatcherApplication(create_backend_app), set()


def serve(request, respond):
    sender, line = request["REMOTE_ADDR"], f"{request['REQUEST_METHOD']} {request['PATH_INFO']}"
    while sender in writers and (folder / "gate").exists():
        time.sleep(0.02)
    if line.startswith("PUT") and "/paths/" in line:
        writers.add(sender)
    with open(folder / "requests", "a", encoding="utf-8") as log:
        print(time.monotonic(), sender, line, file=log)
    if "HTTP_IF_NONE_MATCH" in request and (folder / "unconditional").exists():
        status = (folder / "unconditional").read_text()
        request["wsgi.input"].read(int(request["CONTENT_LENGTH"]))
        respond(status, [("Content-Type", "application/xml")])
        return [f"<Error><Code>{status.split()[1]}</Code><Message>No conditions</Message></Error>".encode()]
    return s3(request, respond)


run_simple(host, port, serve, threaded=True)
