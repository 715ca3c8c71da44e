"""The program behind the lake's own Prefect server. It prints its port, or why it has none."""

import os
import socket
import sys
import time
from typing import Any

from voltick.memory import sweep_seldom
from voltick_flows.children import when_parent_lets_go
from voltick_flows.server import HOST

SHUTDOWN_SECONDS = 10


def main(port: int) -> None:
    server: Any = None

    def stop() -> None:
        if server is not None and server.started:
            server.should_exit = True
            time.sleep(SHUTDOWN_SECONDS)
        os._exit(0)

    when_parent_lets_go(stop)
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        print(os.strerror(error.errno or 0).lower(), flush=True)
        return
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.dup2(2, 1)
    os.environ["PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS"] = f"http://{HOST}:{port}"

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2))
    server.run([listener])
    os._exit(0)  # All is stored, and taking the interpreter apart would cost seconds.


if __name__ == "__main__":
    sweep_seldom()
    main(int(sys.argv[1]))
