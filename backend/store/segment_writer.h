/* Writes one segment and its index after another, within the quota. It blocks. */
#pragma once

#include <zstd.h>

#include "backend/store/quota.h"

struct packed_file {
	ZSTD_CCtx *stream;
	char *path; /* NULL while closed */
	int fd;
	bool pending; /* the stream holds bytes that the file lacks */
};

/* Start its quota, and leave the rest zeroed. After a failure, call segment_writer_abandon(). */
struct segment_writer {
	struct quota quota;
	struct segment segment; /* its end is that of the last flush */
	struct packed_file lines, index;
	int64_t bytes; /* of both */
	bool open, flushed;
};

/* Abandons one that is still open. */
bool segment_writer_open(struct segment_writer *writer, int64_t start, struct error *err);
bool segment_writer_add(struct segment_writer *writer, struct packed_file *file,
			const struct buffer *text, struct error *err);
/* Hands everything to the kernel, so that it survives a kill. Nothing is synced. */
bool segment_writer_flush(struct segment_writer *writer, int64_t wall, struct error *err);
bool segment_writer_close(struct segment_writer *writer, int64_t wall, struct error *err);
/* Keeps the open segment as far as it was flushed. */
void segment_writer_abandon(struct segment_writer *writer);
void segment_writer_free(struct segment_writer *writer);
