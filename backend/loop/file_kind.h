/*
 * The kinds of file, and the one rule for overwriting: a file is replaced only by one of its own
 * kind. Whoever owns a format adds it with REGISTER(file_kinds, name).
 */
#pragma once

#include "backend/util/buffer.h"
#include "backend/util/csv.h"

/* A file that is about to be replaced. */
struct file_sample {
	const char *path;
	const struct buffer *bytes; /* of a file beyond LIMIT_FILE, only the start */
	const char *text; /* decoded, or one sheet as CSV; empty if it is neither, or is cut */
};

enum file_trait {
	FILE_PRIVATE = 1 << 0,	 /* a new one is for its user alone */
	FILE_BACKED_UP = 1 << 1, /* the old one is kept as FILE.bak */
	FILE_ROTATED = 1 << 2,	 /* the old ones are kept as FILE.1, FILE.2... */
	FILE_GENERAL = 1 << 3,	 /* a file is of this kind only if it is of no other */
	FILE_BY_COVER = 1 << 4,	 /* one such sheet decides what a workbook is */
};

/* Give a signature or a function. Either should know a damaged file too. */
struct file_kind {
	const char *name;      /* N_(), with its article: "a point list" */
	const char *signature; /* what the file starts with */
	bool (*recognise)(const struct file_sample *sample); /* runs on any thread */
	unsigned traits;
};

/* A table with no meaning to fieldcon, as its exports are. */
extern const struct file_kind table_file;

/* Whether `bytes` of that kind, empty if not yet known, may take the place of `old` at the path. */
bool file_kind_may_replace(const struct file_kind *kind, const struct buffer *bytes,
			   const char *path, const struct buffer *old, struct error *err);
/* Whether one of the first rows is a header with the required columns, whatever follows it. */
bool file_has_columns(const struct file_sample *sample, const struct csv_column *columns);
