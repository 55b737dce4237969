"""The repeated job: a day's analyses, their history, and replays."""
