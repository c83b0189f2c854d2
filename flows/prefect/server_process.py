"""Prefect's server as a child process: `python server_process.py PORT temporary|full`.

Prefect can start a temporary server by itself, but only once the first flow is called, and that one
outlives a parent that is killed. This one prints its port before the slow imports, so that the parent
can get on with its own, and ends when the parent's end of standard input closes, however that happens.
"""

import os
import socket
import sys
import threading
import time

from knockon._flows.imports import heavy_imports

GRACE_S = 5


def main(port: int, is_temporary: bool) -> None:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        sys.exit(f"port {port} cannot be used ({os.strerror(error.errno or 0)}); set [schedule] port")
    port = listener.getsockname()[1]
    print(port, flush=True)
    # By default any web page in the user's browser may call the API.
    own_pages = f"http://127.0.0.1:{port},http://localhost:{port}"
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", own_pages)
    os.environ.setdefault("PREFECT_UI_API_URL", "/api")

    with heavy_imports():
        import uvicorn
        from prefect.server.api.server import create_app

    app = create_app(ephemeral=is_temporary, final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on", timeout_keep_alive=600))

    def follow_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        time.sleep(GRACE_S)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    server.run([listener])
    os._exit(0)  # Taking the interpreter apart costs a second, and there is nothing left to save.


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "temporary")
