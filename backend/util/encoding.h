/* The one decoder for text files that users bring. */
#pragma once

#include "backend/util/buffer.h"

/*
 * Reads bytes as an editor or an office program may have saved them (UTF-8, UTF-16, GBK or
 * Windows-1252, any line ending, with or without a byte-order mark), and returns UTF-8 with \n for
 * the caller to free. NULL, with advice, for a workbook or another binary file. `path` only names
 * the file in errors. Any thread may call.
 */
char *text_decode(const char *path, const struct buffer *bytes, struct error *err);
/*
 * Short GBK text can be valid UTF-8 as well: 水位 reads as two phonetic and Greek letters. Chinese
 * in UTF-8 has three-byte characters; without those, phonetic letters give GBK away.
 */
bool utf8_is_likelier_gbk(const void *data, size_t length);
