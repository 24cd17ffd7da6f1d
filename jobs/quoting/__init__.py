"""What `tomnext quote` does: gathers rates, typed or from the ledger, prices with them and shows the working."""
