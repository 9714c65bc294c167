"""Checks printed dispatches, costs and emissions against a case and its proven lower bounds."""

from eldlab.auditing.audit_result import Audit
from eldlab.auditing.auditor import audit, audit_all
from eldlab.auditing.findings import Finding

__all__ = ["Audit", "Finding", "audit", "audit_all"]
