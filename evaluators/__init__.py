"""The mathematics: arrays and small frozen records in, an estimate out. Internal."""
