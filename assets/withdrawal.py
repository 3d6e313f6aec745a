"""The job by which a delivery is taken back from the UI. `lto-reports withdraw` does the same."""

from datetime import date

import dagster as dg
from pydantic import Field

from lto_reports.errors import LtoError
from lto_reports.home import Day, Home
from lto_reports.operations.withdrawals import take_back

from .launches import launch_of

WITHDRAW_JOB = "withdraw_delivery"


class WithdrawalOptions(dg.Config):
    exchange: str
    date: str = Field(description="The trading day, as in 2024-08-12. Put it in quotes.")
    member: str
    reason: str = Field(description="Why, for the audit record. The member reads it too.")
    member_reason: str | None = Field(default=None, description="What the member reads in place of `reason`.")
    revisions: list[int] = Field(
        default=[], description="Only these replaced revisions, and not the whole day."
    )
    operator: str | None = Field(default=None, description="Your name, for the audit record.")
    dry_run: bool = Field(
        default=True, description="Only list what would be removed. Set it to false to withdraw."
    )


@dg.op(description="Takes one member's files of one day back, and keeps a copy in the audit area.")
def withdraw(context: dg.OpExecutionContext, config: WithdrawalOptions, home: dg.ResourceParam[Home]) -> None:
    try:
        trade_date = date.fromisoformat(config.date)
    except ValueError:
        raise dg.Failure(f"{config.date!r} is not a date such as 2024-08-12", allow_retries=False) from None
    try:
        report = take_back(
            Day(home, config.exchange.lower(), trade_date),
            config.member,
            config.reason,
            revisions=config.revisions,
            member_reason=config.member_reason,
            launch=launch_of(context.instance, context.run, None, config.operator),
            dry_run=config.dry_run,
        )
    except LtoError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    for warning in report.warnings:
        context.log.warning(warning)
    context.log.info("\n".join(report.lines))


_TO_FILL_IN = WithdrawalOptions(exchange="", date="YYYY-MM-DD", member="", reason="", operator="")


@dg.job(
    name=WITHDRAW_JOB,
    description="Takes a delivery back from one member. Until `dry_run` is false, it is only a preview.",
    config={"ops": {"withdraw": {"config": _TO_FILL_IN.model_dump()}}},
)
def withdraw_job() -> None:
    withdraw()
