"""The commands as `tomnext --help` lists them: by task, in the order in which a day needs them."""

TASKS = {
    "Start": ("demo", "init", "template", "help"),
    "Every day": ("market", "book", "eod", "report", "sql"),
    "Mend a mistake": ("correct", "cancel", "reverse"),
    "A trade's life": ("amend", "terminate", "novate", "transfer", "roll", "take-up", "exercise", "touch", "decide"),
    "Ask, writing nothing": ("quote", "whatif", "stress", "backtest"),
    "Audit": ("history", "replay", "verify"),
    "Set up": ("risk", "conventions", "schedule", "grant"),
    "Keep the ledger": ("backup", "export", "import", "rebuild", "prune"),
}
