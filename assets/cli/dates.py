"""Dates on the command line."""

from datetime import date

import click


class IsoDate(click.ParamType[date]):
    name = "YYYY-MM-DD"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return date.fromisoformat(str(value))
        except ValueError:
            self.fail(f"{value!r} is not a date such as 2024-08-12", param, ctx)


def require_in_order(first: date | None, last: date | None) -> None:
    if first and last and first > last:
        raise click.BadParameter(f"{last} is before --from {first}", param_hint="--to")
