"""The general file reader, which knows no study: text or a workbook in, checked cells, dates and numbers out."""
