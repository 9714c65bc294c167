"""Checks of printed dispatches and costs against a case and its proven bound."""

from eldlab.auditing.auditor import Audit, audit, audit_all
from eldlab.auditing.findings import Finding

__all__ = ["Audit", "Finding", "audit", "audit_all"]
