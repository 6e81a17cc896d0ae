"""What people read: the answer, the page, the workbook and exports, made from a result alone."""
