/* The one decoder for text files that users bring. */
#pragma once

#include "backend/util/buffer.h"

/*
 * Reads bytes as an editor or an office program may have saved them (any line ending, with or
 * without a byte-order mark), and returns UTF-8 with \n for the caller to free. NULL, with advice,
 * for a workbook or another binary file. `path` only names the file in errors. Any thread may call.
 */
char *text_decode(const char *path, const struct buffer *bytes, struct error *err);
