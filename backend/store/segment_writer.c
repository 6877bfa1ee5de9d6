#include "backend/store/segment_writer.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
	CHUNK = 32 << 10,
	LEVEL = 1, /* on such lines, level 7 saves a few percent and takes five times as long */
	/* Powers of two, which bound the memory of a stream. */
	LINES_WINDOW = 20,
	INDEX_WINDOW = 17,
};

static bool cannot_write(const struct packed_file *file, struct error *err)
{
	return fail(err, ERR_FILE, _("Cannot write %s: %s"), file->path, strerror(errno));
}

static bool open_file(struct packed_file *file, char *path, int window, struct error *err)
{
	if (!file->stream)
		file->stream = ZSTD_createCCtx();
	ZSTD_CCtx_reset(file->stream, ZSTD_reset_session_and_parameters);
	ZSTD_CCtx_setParameter(file->stream, ZSTD_c_compressionLevel, LEVEL);
	ZSTD_CCtx_setParameter(file->stream, ZSTD_c_windowLog, window);
	ZSTD_CCtx_setParameter(file->stream, ZSTD_c_checksumFlag, 1);
	file->path = path;
	file->pending = false;
	file->fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600);
	return file->fd >= 0 || cannot_write(file, err);
}

static bool write_all(struct segment_writer *writer, struct packed_file *file, const char *bytes,
		      size_t length, struct error *err)
{
	if (length &&
	    !quota_make_room(&writer->quota, writer->bytes + (int64_t)length, (int64_t)length, err))
		return false;
	for (ssize_t count; length; bytes += count, length -= (size_t)count) {
		count = write(file->fd, bytes, length);
		if (count < 0)
			return cannot_write(file, err);
		writer->bytes += count;
		writer->segment.bytes += file == &writer->lines ? count : 0;
	}
	return true;
}

static bool pack(struct segment_writer *writer, struct packed_file *file, ZSTD_inBuffer in,
		 ZSTD_EndDirective mode, struct error *err)
{
	char chunk[CHUNK];
	size_t left;

	do {
		ZSTD_outBuffer out = { chunk, sizeof chunk, 0 };

		left = ZSTD_compressStream2(file->stream, &out, &in, mode);
		if (ZSTD_isError(left))
			return fail(err, ERR_FILE, _("Cannot write %s: %s"), file->path,
				    ZSTD_getErrorName(left));
		if (!write_all(writer, file, chunk, out.pos, err))
			return false;
	} while (in.pos < in.size || (left && mode != ZSTD_e_continue));
	file->pending = mode == ZSTD_e_continue;
	return true;
}

bool segment_writer_add(struct segment_writer *writer, struct packed_file *file,
			const struct buffer *text, struct error *err)
{
	return !text->length || pack(writer, file, (ZSTD_inBuffer){ text->data, text->length, 0 },
				     ZSTD_e_continue, err);
}

static bool add_note(struct segment_writer *writer, const char *type, const char *key,
		     int64_t number, struct error *err)
{
	struct buffer line = { 0 };

	buffer_printf(&line, "{\"type\":\"%s\",\"%s\":%" PRId64 "}\n", type, key, number);
	bool good = segment_writer_add(writer, &writer->index, &line, err);

	buffer_free(&line);
	return good;
}

bool segment_writer_open(struct segment_writer *writer, int64_t start, struct error *err)
{
	const char *folder = writer->quota.folder;
	struct segment *segment = &writer->segment;

	segment_writer_abandon(writer);
	*segment = (struct segment){ .number = writer->quota.next++, .start = start, .end = start };
	writer->open = true;
	writer->flushed = false;
	writer->bytes = 0;
	return open_file(&writer->lines, segment_path(folder, segment), LINES_WINDOW, err) &&
	       open_file(&writer->index, segment_index_path(folder, segment), INDEX_WINDOW, err) &&
	       add_note(writer, "index", "version", SEGMENT_VERSION, err);
}

static bool flush_file(struct segment_writer *writer, struct packed_file *file, struct error *err)
{
	return !file->pending || pack(writer, file, (ZSTD_inBuffer){ "", 0, 0 }, ZSTD_e_flush, err);
}

bool segment_writer_flush(struct segment_writer *writer, int64_t wall, struct error *err)
{
	struct stat status;

	if (!flush_file(writer, &writer->lines, err) || !flush_file(writer, &writer->index, err))
		return false;
	/* Writing on to a file that was deleted would only seem to work. */
	if (!fstat(writer->lines.fd, &status) && !status.st_nlink) {
		errno = ENOENT;
		return cannot_write(&writer->lines, err);
	}
	writer->segment.end = MAX(wall, writer->segment.start);
	writer->flushed = true;
	return true;
}

static bool finish_file(struct segment_writer *writer, struct packed_file *file, struct error *err)
{
	return pack(writer, file, (ZSTD_inBuffer){ "", 0, 0 }, ZSTD_e_end, err) &&
	       (!fdatasync(file->fd) || errno == EINVAL || cannot_write(file, err));
}

bool segment_writer_close(struct segment_writer *writer, int64_t wall, struct error *err)
{
	if (!segment_writer_flush(writer, wall, err) || !finish_file(writer, &writer->lines, err) ||
	    !add_note(writer, "end", "bytes", writer->segment.bytes, err) ||
	    !finish_file(writer, &writer->index, err))
		return false;
	segment_writer_abandon(writer);
	return true;
}

static void close_file(struct packed_file *file, bool keep)
{
	if (file->path && file->fd >= 0) {
		close(file->fd);
		if (!keep)
			unlink(file->path);
	}
	xreplace(&file->path, NULL);
}

void segment_writer_abandon(struct segment_writer *writer)
{
	if (!writer->open)
		return;
	writer->open = false;
	close_file(&writer->lines, writer->flushed);
	close_file(&writer->index, writer->flushed);
	if (!writer->flushed)
		return;
	segment_close(writer->quota.folder, &writer->segment);
	quota_add(&writer->quota, &writer->segment);
}

void segment_writer_free(struct segment_writer *writer)
{
	ZSTD_freeCCtx(writer->lines.stream);
	ZSTD_freeCCtx(writer->index.stream);
	quota_free(&writer->quota);
}
