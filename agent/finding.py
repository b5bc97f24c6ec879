"""The result of one preflight check."""

from __future__ import annotations

from typing import Iterator, NamedTuple


class Finding(NamedTuple):
    """With no remedy the check has passed. A warning does not keep the drone down."""

    check: str
    detail: str
    remedy: str | None = None
    warning: bool = False

    @property
    def fails(self) -> bool:
        return self.remedy is not None and not self.warning


def first_failure(findings: Iterator[Finding]) -> str | None:
    return next((finding.detail for finding in findings if finding.fails), None)
