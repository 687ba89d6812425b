"""The sale that `posted` and `raffle` share: passes at falling prices, while goods stay open."""
