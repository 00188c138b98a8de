"""Results become figures of plain data, which are drawn as cells, images or CSV."""
