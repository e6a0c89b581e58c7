"""The colours, labels and phrases that several kinds of report share."""
