/* Files that users bring and take away. Every error names the path. */
#pragma once

#include "backend/util/buffer.h"

/* Appends a file's bytes. Refuses more than `limit`. */
bool file_read(const char *path, size_t limit, struct buffer *out, struct error *err);
/*
 * Reads text as an office program may have saved it (UTF-8, UTF-16 or GBK, any line ending, with
 * or without a byte-order mark), and returns UTF-8 with \n for the caller to free. NULL, with
 * advice, for a workbook or another binary file.
 */
char *file_read_text(const char *path, struct error *err);
/* Replaces the file atomically: after any failure the old one is whole. mode serves a new file. */
bool file_replace(const char *path, const void *data, size_t length, int mode, struct error *err);
/* Creates the folders above path, private to the user. */
bool file_make_parents(const char *path, struct error *err);

/* $XDG_CONFIG_HOME/fieldcon/NAME and $XDG_STATE_HOME/fieldcon/NAME. The caller frees them. */
char *file_config_path(const char *name);
char *file_state_path(const char *name);
/* Makes path absolute: "~/" is the home folder, and a relative path starts beside the file
 * `beside`, or in the working folder if that is NULL. */
char *file_resolve(const char *path, const char *beside);
