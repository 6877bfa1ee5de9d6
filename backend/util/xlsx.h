/* Excel workbooks, as lists of sheets. docs/tables.md says what is read, and the limits. */
#pragma once

#include "backend/util/sheet.h"

/* Whether the bytes start as a workbook does, an old or a locked one included. */
bool xlsx_like(const struct buffer *bytes);
/* Whether a file of this name is to be written as a workbook. */
bool xlsx_named(const char *path);
/*
 * Adds each struct sheet; free them whatever the result. A merged cell's value is copied into
 * every row that it spans. `path` only names the file in errors. Any thread may call.
 */
bool xlsx_read(const char *path, const struct buffer *bytes, struct list *sheets,
	       struct error *err);
/* Whether xlsx_write() made it, though it may have been edited since. */
bool xlsx_is_ours(const struct buffer *bytes);
/* Appends a workbook. Text stays text, and never runs. It uses temporary files, so it may block. */
bool xlsx_write(struct buffer *out, const struct list *sheets, struct error *err);
