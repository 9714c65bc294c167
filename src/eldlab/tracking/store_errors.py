"""What to tell the user when the store will not do what was asked."""

import getpass
import os
from contextlib import suppress
from http import HTTPStatus

from eldlab.errors import EldlabError, UnavailableError
from eldlab.support.credentials import redact
from eldlab.support.disk import safe_file_name
from eldlab.support.shell import command_line, module_command, python_executable, to_paste
from eldlab.tracking import schema_check


class AccessDeniedError(UnavailableError):
    """The server knows this user, and does not allow this."""


def store_failure(error: Exception, where: str, *, local: bool) -> UnavailableError:
    cause = redact(str(error)).strip().partition("\n")[0][:300]
    status = error.get_http_status_code() if hasattr(error, "get_http_status_code") else None
    if local and "file is not a database" in cause:
        advice = "It was not changed. Move it away, or work in another folder."
    elif local:
        advice = "Check that the disk has room and the folder can be written."
    elif status == HTTPStatus.UNAUTHORIZED:
        advice = "Set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD to your account on it."
    elif status == HTTPStatus.FORBIDDEN:
        advice = "Ask its administrator for access."
    else:
        advice = "Check the server, or unset MLFLOW_TRACKING_URI to work here."
    kind = AccessDeniedError if status == HTTPStatus.FORBIDDEN else UnavailableError
    return kind(redact(f"The MLflow store {where} cannot be used: {cause}. {advice}"))


def no_permission_error(name: str, prefix: str) -> AccessDeniedError:
    return AccessDeniedError(
        f"You may not add runs to the MLflow experiment '{name}', so nothing was computed. To work in "
        f"experiments of your own, {_another_prefix(prefix)}. Or ask its owner or the server's administrator "
        "for the EDIT permission on it."
    )


def deleted_experiment_error(name: str, experiment: str, prefix: str, uri: str) -> EldlabError:
    if os.environ.get("MLFLOW_TRACKING_URI"):
        # MLflow's own command cannot be given a store, and would open, and migrate, whichever it finds.
        code = "import sys, mlflow; mlflow.MlflowClient(sys.argv[1]).restore_experiment(sys.argv[2])"
        restore = command_line([python_executable(), "-c", code, uri, experiment])
    else:
        restore = module_command("mlflow", "experiments", "restore", "--experiment-id", experiment)
    advice = f"Bring it back with {to_paste(restore)}, or {_another_prefix(prefix)}."
    if schema_check.is_database(uri):  # a server's garbage is its administrator's
        stores = ("--backend-store-uri", uri, "--tracking-uri", uri)
        remove = module_command("mlflow", "gc", *stores, "--experiment-ids", experiment)
        advice += f" Or remove it for good, with all deleted runs of the store: {to_paste(remove)}."
    return EldlabError(f"The MLflow experiment '{name}' was deleted, but still holds its name. {advice}")


def _another_prefix(prefix: str) -> str:
    user = os.environ.get("MLFLOW_TRACKING_USERNAME", "")
    with suppress(KeyError, OSError):  # a container's user may have no name
        user = user or getpass.getuser()
    own = f"{safe_file_name(user or 'mine')}/"
    own += "2/" * (own == prefix)
    return f"add experiment_prefix={own} to the command (from Python, set ELDLAB_EXPERIMENT_PREFIX)"
