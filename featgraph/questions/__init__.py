"""What a file and its models say: sizes, strong cells, reasons, predictions and surprises."""
