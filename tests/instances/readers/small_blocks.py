"""Making a CSV file of a few hundred lines count as large."""

from flowfront.instances.readers import csv, csv_scan, neighbours


def use_small_blocks(monkeypatch, size=400):
    monkeypatch.setattr(csv, "MOST_ROWS", 0)
    monkeypatch.setattr(neighbours, "_SMALL_BYTES", 0)
    monkeypatch.setattr(csv_scan, "BLOCK_BYTES", size)
    monkeypatch.setattr(csv_scan, "SAMPLE_ROWS", 0)
    monkeypatch.setattr(csv_scan, "_LAST_ROWS", 1 if size < 1000 else csv_scan._LAST_ROWS)
