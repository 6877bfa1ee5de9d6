/*
 * The one road to the files that users bring and take away. In a task, each call works on a thread
 * while the loop goes on, and fails if the task is cancelled. Outside one it blocks, so a key
 * handler or a timer starts a task first. Every error names the path.
 */
#pragma once

#include <stdio.h>

#include "backend/loop/file_kind.h"
#include "backend/util/list.h"

/* Appends a file's bytes. Refuses more than `limit`. */
bool disk_read(const char *path, size_t limit, struct buffer *out, struct error *err);
/* The file as text_decode() gives it, for the caller to free; or NULL. */
char *disk_read_text(const char *path, struct error *err);
/* A CSV file or a workbook's sheet, as tabular_text() gives it. `sheet` and `chosen` may be NULL.
 */
char *disk_read_table_text(const char *path, const char *sheet, const struct csv_column *columns,
			   char **chosen, struct error *err);
/* The same as csv_read_text() gives it. An error names the file and the row. */
cJSON *disk_read_table(const char *path, const struct csv_column *columns, struct error *err);
/* Adds every struct sheet of such a file, for a reader that finds its own header. */
bool disk_read_sheets(const char *path, struct list *sheets, struct error *err);
/* Reads a file of any size piece by piece, as stdio asks. A pipe cannot seek. fclose() ends it. */
FILE *disk_stream(const char *path, struct error *err);
/* Also true if the task gave up, so that the read which follows says why. */
bool disk_exists(const char *path);
/* Whether it is a plain file, which unlike a pipe can be read again. */
bool disk_is_ordinary(const char *path);
/* The path without links, or as given if it leads nowhere. The caller frees it. */
char *disk_real_path(const char *path) NEVER_NULL;
/* Adds a folder's names that start with `stem`, to free. Those of folders end with a slash. */
void disk_list(const char *folder, const char *stem, struct list *names);

/*
 * Writes a file of that kind, unless file_kind_may_replace() objects. It is atomic: after any
 * failure the old file is whole. A pipe or a device is written as it is.
 */
bool disk_write(const char *path, const struct file_kind *kind, const struct buffer *bytes,
		struct error *err);
/* The same for an array of objects: a workbook if the path ends in .xlsx, else CSV. */
bool disk_write_table(const char *path, const struct file_kind *kind, const cJSON *rows,
		      struct error *err);
/* The same for sheets, of which CSV holds the first. It takes them, and leaves the list empty. */
bool disk_write_sheets(const char *path, const struct file_kind *kind, struct list *sheets,
		       struct error *err);
/* Whether disk_write() would be allowed, ahead of long work. bytes and exists may be NULL. */
bool disk_may_write(const char *path, const struct file_kind *kind, const struct buffer *bytes,
		    bool *exists, struct error *err);
/* Adds to the end of a private file, which is created with its folders if need be. */
bool disk_append(const char *path, const struct buffer *bytes, struct error *err);
/* Renames FILE to FILE.1, FILE.1 to FILE.2, and so on, if FILE is an ordinary one and not empty. */
bool disk_rotate(const char *path, struct error *err);
/* Creates the folders above path, private to the user. */
bool disk_make_parents(const char *path, struct error *err);
