"""The versioned formats that fadsopt writes: tables, results, checkpoints and flights."""
