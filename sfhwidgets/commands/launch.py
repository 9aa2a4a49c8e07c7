"""Starting JupyterLab on the user's own copy of the notebooks."""

import os
import secrets
import shutil
import warnings
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from sfhwidgets.files import resources

APP = "app.ipynb"
REQUEST = "SFHWIDGETS_APP"  # The variable through which the command tells the page what to open.
TOUR = "01-tour.ipynb"
UPLOAD_BYTES = 100_000_000  # Above the server's limit, an upload vanishes without a word.


def copy_notebooks(folder: Path) -> list[Path]:
    """Copy into `folder` the notebooks that it lacks, and return them. None is overwritten."""
    folder.mkdir(parents=True, exist_ok=True)
    originals = sorted(resources.bundled("notebooks").glob("*.ipynb"))
    missing = [path for path in originals if not os.path.lexists(folder / path.name)]
    return [Path(shutil.copyfile(path, folder / path.name)) for path in missing]


def server_arguments(folder: Path, page: str, port: int | None, browser: bool) -> list[str]:
    """Arguments that keep the server on loopback and quiet, whatever is configured."""
    arguments = [
        "--ServerApp.ip=127.0.0.1",
        "--log-level=ERROR",
        "--LabApp.log_level=ERROR",
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--ServerApp.tornado_settings={{'websocket_max_message_size': {2 * UPLOAD_BYTES}}}",
        f"--LabApp.default_url={page}",
        "--VoilaConfiguration.file_denylist=.*",  # Voila would serve these without the token.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    if port is not None:
        arguments += [f"--ServerApp.port={port}", "--ServerApp.port_retries=0"]
    if page.endswith(APP):  # There is no unsaved notebook to ask about.
        arguments.append("--ServerApp.answer_yes=True")
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # As in most containers.
        arguments.append("--ServerApp.allow_root=True")
    return arguments if browser else [*arguments, "--no-browser"]


def serve(folder: Path, app: bool, port: int | None, browser: bool) -> None:
    """Run the server until it is interrupted: on the live Explorer if `app`, else on the tour."""
    import zmq
    from jupyterlab.labapp import LabApp
    from traitlets.config import Config

    copy_notebooks(folder)
    page = f"/voila/render/{APP}" if app else f"/lab/tree/{TOUR}"
    arguments = server_arguments(folder, page, port, browser)
    # The kernel must be this environment's, even if the user has another called python3.
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    config = Config({"VoilaConfiguration": {"prelaunch_hook": _set_xsrf_cookie}})
    if zmq.has("curve"):  # Each kernel warns in the terminal if its messages are not encrypted.
        config.MappingKernelManager.transport_encryption = "auto"
    with warnings.catch_warnings(record=True):  # Voila turns on those meant for Jupyter's authors.
        server = LabApp.initialize_server(argv=arguments, config=config)
    identity = server.identity_provider
    if not identity.token:  # The user's configuration has turned it off.
        identity.token = secrets.token_hex(24)
    identity.token_generated = False  # Or the server would print three more addresses.
    address = f"{server.connection_url}?{urlencode({'token': identity.token})}"
    print(f"sfhwidgets is running at {address}\nPress Ctrl+C to stop it.", flush=True)
    server.start()


def _set_xsrf_cookie(handler: Any, **_: Any) -> None:
    """Without it the app's page may not end its kernel, and each reload leaves one running."""
    handler.xsrf_token  # noqa: B018
