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
    "carried:money funding:money realised:money unrealised:money month_to_date:money year_to_date:money "
    "failed_trades:count stale_quotes:count",
    "predicted": "book:text delta:money gamma:money vega:money dv01:money theta:money predicted:money "
    "hypothetical:money unexplained:money failed_trades:count",
    "movers": "book:text trade_id:text product:text daily:money new_trades:money lifecycle:money "
    "carry:money fx:money rates:money vol:money prices:money",
    "sensitivities": "book:text kind:text name:text tenor:text value:money curvature:money failed_trades:count "
    "stale_quotes:count",
    "var": "book:text method:text confidence:number es_confidence:number horizon_days:count "
    "scenarios:count var:money es:money thin_factors:count failed_trades:count stale_quotes:count",
    "var_variants": "book:text variant:text confidence:number es_confidence:number horizon_days:count scenarios:count "
    "first_date:date last_date:date var:money es:money failed_trades:count stale_quotes:count",
    "var_classes": "book:text method:text risk_class:text var:money es:money failed_trades:count stale_quotes:count",
    "var_contributions": "method:text split:text name:text var:money es:money failed_trades:count",
    "var_worst": "book:text rank:count scenario_date:date pnl:money",
    "thin_history": "kind:text name:text tenor:text moves:count note:text",
    "backtest": "book:text var_date:date confidence:number var:money hypothetical:money actual:money "
    "exception:count actual_exception:count failed_trades:count",
    "stress": "scenario:text book:text pnl:money unmoved_quotes:count failed_trades:count stale_quotes:count",
    "stress_grid": "book:text underlying:text spot_shift:number volatility_shift:number pnl:money failed_trades:count",
    "duration": "book:text product:text side:text pv:money dv01:money duration:number convexity:number "
    "failed_trades:count",
    "credit": "counterparty:text agreement:text rating:text trades:count value:money collateral:money "
    "replacement_cost:money potential_exposure:money pre_settlement:money gross_replacement_cost:money "
    "gross_pre_settlement:money margin_call:money failed_trades:count",
    "credit_tenors": "counterparty:text beyond:text trades:count pre_settlement:money gross_pre_settlement:money",
    "credit_factors": "risk_class:text underlying:text percent:number source:text",
    "credit_profile": "counterparty:text agreement:text horizon_date:date expected_exposure:money "
    "peak_exposure:money confidence:number paths:count failed_trades:count",
    "settlement": "counterparty:text value_date:date method:text receive:money pay:money net:money at_risk:money "
    "failed_trades:count",
    "liquidity": "currency:text tenor:text inflow:amount outflow:amount gap:amount balance:amount "
    "max_cumulative_outflow:amount max_cumulative_outflow_base:money failed_trades:count",
    "funding": "counterparty:text borrowed:money percent:number cumulative_percent:number due_in_30_days:money "
    "average_days:number failed_trades:count",
    "limits": "name:text measure:text book:text currency:text counterparty:text detail:text amount:money used:money "
    "headroom:money percent_used:number status:text note:text failed_trades:count",
    "totals": "part:text note:text",
    "failures": "trade_id:text reason:text book:text product:text carried_value:money",
    "stale_quotes": "kind:text name:text tenor:text last_quoted:date value:number status:text",
    "warnings": "topic:text message:text",
}


def upgrade() -> None:
    for name, columns in TABLES.items():
        create_results(name, columns, with_views=name != "totals")
