"""A viewer on a port of its own, and calls to it as the page makes them."""

import json
import struct
import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np

from seisflow.engine.progress import Progress
from seisflow.engine.runner import Options, run_flow
from seisflow.flow.loader import load_flow
from seisflow.view.server import Viewer
from seisflow.view.session import Session


def run(flow, overrides=None, **options):
    return run_flow(load_flow(flow, overrides), Options(workers=1, **options), Progress())


def unpack(data):
    start = 8 + struct.unpack("<Q", data[:8])[0]

    def array(value):
        if "array" not in value:
            return value
        bits, offset, length = value["array"]
        return np.frombuffer(data, f"<f{bits // 8}", length, start + offset)

    return json.loads(data[8:start], object_hook=array)


class Client:
    def __init__(self, address):
        self.address, self.port, self.prefix = address, urlsplit(address).port, urlsplit(address).path

    def request(self, method, path, body=None, **headers):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response.status, response.read(), response.headers

    def __call__(self, name, **request):
        status, data, _ = self.request("POST", f"{self.prefix}api/{name}", json.dumps(request))
        assert status == 200, data
        return unpack(data)

    def refusal(self, name, status=400, **request):
        found, data, _ = self.request("POST", f"{self.prefix}api/{name}", json.dumps(request))
        assert found == status, data[:300]
        return json.loads(data)

    def picture(self, step, domain="shot", gather=110, **request):
        """With `samples` as traces x samples."""
        answer = self("picture", step=step, domain=domain, gather=gather, **request)
        return answer | {"samples": answer["samples"].reshape(answer["count"], -1)}


@contextmanager
def serving(target, port=0):
    viewer = Viewer(Session(target), port)
    thread = threading.Thread(target=viewer.serve_forever, daemon=True)
    thread.start()
    try:
        yield Client(viewer.address)
    finally:
        viewer.should_exit = True
        thread.join()
