"""The errors that tell the user why the MLflow store cannot be used, and what to do about it."""

import getpass
import os
from contextlib import suppress
from http import HTTPStatus

from eldlab.errors import EldlabError, ResourceUnavailableError
from eldlab.support.credentials import redact
from eldlab.support.disk import safe_file_name
from eldlab.support.shell import command_line, module_command, python_executable, to_paste
from eldlab.tracking import schema_check


class AccessDeniedError(ResourceUnavailableError):
    """The MLflow server knows this user, but does not permit what was asked."""


class UnreadableRunError(EldlabError):
    """One stored run cannot be used, as when its files are missing or damaged. The store itself works."""


def store_failure(error: Exception, location: str, *, local: bool) -> ResourceUnavailableError:
    """Return the error to raise for a failure of MLflow, its database or its server, with advice."""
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
    error_type = AccessDeniedError if status == HTTPStatus.FORBIDDEN else ResourceUnavailableError
    return error_type(redact(f"The MLflow store {location} cannot be used: {cause}. {advice}"))


def no_permission_error(experiment_name: str, prefix: str) -> AccessDeniedError:
    """Return the error for an experiment to which this user may not add runs."""
    return AccessDeniedError(
        f"You may not add runs to the MLflow experiment '{experiment_name}', so nothing was computed. To "
        f"work in experiments of your own, {_advise_another_prefix(prefix)}. Or ask its owner or the "
        "server's administrator for the EDIT permission on it."
    )


def deleted_experiment_error(experiment_name: str, experiment_id: str, prefix: str, uri: str) -> EldlabError:
    """Return the error for a deleted experiment that still blocks its name, with the commands that help."""
    if os.environ.get("MLFLOW_TRACKING_URI"):
        # MLflow's own command cannot be given a store, and would open, and migrate, whichever it finds.
        code = "import sys, mlflow; mlflow.MlflowClient(sys.argv[1]).restore_experiment(sys.argv[2])"
        restore = command_line([python_executable(), "-c", code, uri, experiment_id])
    else:
        restore = module_command("mlflow", "experiments", "restore", "--experiment-id", experiment_id)
    advice = f"Bring it back with {to_paste(restore)}, or {_advise_another_prefix(prefix)}."
    if schema_check.is_database(uri):  # on a server, only the administrator can remove it
        stores = ("--backend-store-uri", uri, "--tracking-uri", uri)
        remove = module_command("mlflow", "gc", *stores, "--experiment-ids", experiment_id)
        advice += f" Or remove it for good, with all deleted runs of the store: {to_paste(remove)}."
    return EldlabError(
        f"The MLflow experiment '{experiment_name}' was deleted, but still holds its name. {advice}"
    )


def _advise_another_prefix(current_prefix: str) -> str:
    user = os.environ.get("MLFLOW_TRACKING_USERNAME", "")
    if not user:
        with suppress(KeyError, OSError):  # a container's user may have no name
            user = getpass.getuser()
    prefix = f"{safe_file_name(user or 'mine')}/"
    if prefix == current_prefix:
        prefix += "2/"
    return f"add experiment_prefix={prefix} to the command (from Python, set ELDLAB_EXPERIMENT_PREFIX)"
