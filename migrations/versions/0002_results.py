"""The figures that a close publishes."""

from migrations.results import create_results

revision = "0002"
down_revision = "0001"

TABLES = {
    "valuations": "trade_id:text book:text counterparty:text product:text npv:money delta:money gamma:money "
    "vega:money theta:money dv01:money vanna:money volga:money rho:money foreign_rho:money",
    "ladder": "book:text currency:text pay_date:date inflow:amount outflow:amount net:amount balance:amount "
    "failed_trades:count stale_quotes:count",
    "exposures": "book:text currency:text cash:amount pv:amount option_delta:amount exposure:amount "
    "exposure_base:money rate:number failed_trades:count stale_quotes:count",
    "pnl": "book:text value:money daily:money new_trades:money lifecycle:money corrections:money "
    "carry:money fx:money rates:money vol:money prices:money residual:money npv:money cash:money "
    "carried:money failed_trades:count stale_quotes:count",
    "movers": "book:text trade_id:text product:text daily:money new_trades:money lifecycle:money "
    "carry:money fx:money rates:money vol:money prices:money",
    "sensitivities": "book:text kind:text name:text tenor:text value:money curvature:money failed_trades:count "
    "stale_quotes:count",
    "var": "book:text method:text confidence:number es_confidence:number horizon_days:count "
    "scenarios:count var:money es:money thin_factors:count failed_trades:count stale_quotes:count",
    "failures": "trade_id:text reason:text book:text product:text carried_value:money",
    "stale_quotes": "kind:text name:text tenor:text last_quoted:date value:number status:text",
    "warnings": "topic:text message:text",
}


def upgrade() -> None:
    for name, columns in TABLES.items():
        create_results(name, columns)
