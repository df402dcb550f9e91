"""A stand-in for JATOS, written from its documentation and source. It is not JATOS.

It imports an archive, gives each run an address of its own, starts a new component result at each
reload, versions the batch session, and exports results. Every third append is stored twice, as it
is when jatos.js tries again after losing the reply.

Starting a component sets a cookie for its run, and ending the run discards that cookie. A study's
files go only to a browser that has such a cookie (`Publix.java`, `StudyAssets.scala`). jatos.js
calls back only once the batch channel, a WebSocket, is open, and tries for ever to open it.
"""

import json
import threading
import zipfile
from contextlib import contextmanager
from http.cookies import SimpleCookie
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from metrochoice.experiment.web.assets import media_type

LIBRARY = b"""var jatos = {};
(() => {
  let init;
  const call = async (address, body = "") => {
    const response = await fetch(address, { method: "POST", body, keepalive: address === "batch" });
    const reply = await response.json();
    if (reply.batch) init = { ...init, ...reply };
    if (!response.ok) throw new Error("refused");
  };
  const openChannel = () =>
    call("channel").catch(() => new Promise((go) => setTimeout(go, 500)).then(openChannel));
  const loaded = call("initData").then(() => Object.assign(jatos, init.run)).then(openChannel);
  jatos.onLoad = (callback) => loaded.then(() => callback());
  jatos.appendResultData = (data) => call("resultData", data);
  jatos.endStudyAjax = (successful) => call("end", String(successful));
  jatos.batchSession = {
    getAll: () => structuredClone(init.batch),
    set: (name, value) => call("batch", JSON.stringify([init.version, name, value])),
  };
})();"""


class Handler(BaseHTTPRequestHandler):
    def _reply(self, status, body=b"{}", **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        jatos, address = self.server, urlsplit(self.path)
        if address.path == "/publix/link":
            with jatos.lock:
                jatos.runs.append({"query": dict(parse_qsl(address.query)), "results": []})
                start = f"/publix/{len(jatos.runs) - 1}/{jatos.component['uuid']}/start"
            return self._reply(303, Location=start)
        _, _, number, _, name = address.path.split("/", 4)
        run, headers = jatos.runs[int(number)], {}
        if name == "start":
            if "ended" in run or (run["results"] and not jatos.component["reloadable"]):
                return self._reply(403)
            run["results"].append("")
            name = jatos.component["htmlFilePath"]
            headers = {"Set_Cookie": f"JATOS_IDS_{number}=run; Path=/"}
        elif name != "jatos.js" and not SimpleCookie(self.headers["Cookie"]):
            return self._reply(403)
        if name not in (*jatos.files, "jatos.js"):
            return self._reply(404)
        body = LIBRARY if name == "jatos.js" else jatos.files[name]
        return self._reply(200, body, Content_Type=media_type(name), **headers)

    def do_POST(self):
        jatos, (_, _, number, _, name) = self.server, self.path.split("/", 4)
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        run, status, headers = jatos.runs[int(number)], 200, {}
        with jatos.lock:
            if "ended" in run or (name in ("channel", "batch") and not jatos.websockets):
                status = 403
            elif name == "resultData":
                jatos.appends += 1
                run["results"][-1] += body * (1 + (jatos.appends % 3 == 0))
            elif name == "end":
                run["ended"] = body
                headers = {"Set_Cookie": f"JATOS_IDS_{number}=; Path=/; Max-Age=0"}
            elif name == "batch":
                version, key, value = json.loads(body)
                status = 200 if version == jatos.version else 409
                if status == 200:
                    jatos.batch[key], jatos.version = value, version + 1
            own = {"workerId": number, "urlQueryParameters": run["query"]}
            reply = json.dumps({"run": own, "batch": jatos.batch, "version": jatos.version})
        self._reply(status, reply.encode(), **headers)

    def log_message(self, *_):
        pass


class Jatos(ThreadingHTTPServer):
    def __init__(self, archive):
        super().__init__(("127.0.0.1", 0), Handler)
        self.lock, self.runs, self.batch = threading.Lock(), [], {}
        self.version = self.appends = 0
        self.websockets = True
        with zipfile.ZipFile(archive) as packed:
            (jas,) = (name for name in packed.namelist() if name.endswith(".jas"))
            self.properties = json.loads(packed.read(jas))
            folder = self.properties["data"]["dirName"] + "/"
            others = set(packed.namelist()) - {jas}
            assert "/" not in jas
            assert all(name.startswith(folder) for name in others)
            self.files = {name.removeprefix(folder): packed.read(name) for name in others}
        (self.component,) = self.properties["data"]["componentList"]

    def link(self, query):
        return f"http://127.0.0.1:{self.server_port}/publix/link?{query}"

    def handle_error(self, *_):
        """A page that is reloaded drops its connections."""

    def export_archive(self, path):
        with zipfile.ZipFile(path, "w") as packed:
            packed.writestr("metadata.json", "{}")
            for number, run in enumerate(self.runs, start=1):
                for k, text in enumerate(run["results"]):
                    packed.writestr(f"study_result_{number}/comp-result_{number}{k}/data.txt", text)
        return path

    def export_text(self, path):
        lines = (text.replace("\n", "") + "\n" for run in self.runs for text in run["results"])
        path.write_text("".join(lines), encoding="utf-8")
        return path


@contextmanager
def jatos_with(archive):
    with Jatos(archive) as jatos:
        threading.Thread(target=jatos.serve_forever, daemon=True).start()
        try:
            yield jatos
        finally:
            jatos.shutdown()
