/* A stdio stream whose every read is an errand. */
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/loop/disk_private.h"
#include "backend/loop/errand.h"
#include "backend/util/surroundings.h"

enum {
	PIECE_SIZE = 256 << 10
};

/* An errand that was given up holds on to it, and it reads no more after that. */
struct source {
	atomic_int owners;
	char *path;
	int fd, failure;
	off_t at, size; /* size is below 0 for a pipe */
	size_t wanted;
	ssize_t got;
	bool given_up;
	char piece[PIECE_SIZE], stdio_buffer[PIECE_SIZE];
};

static void let_go(void *data)
{
	struct source *source = data;

	if (atomic_fetch_sub(&source->owners, 1) > 1)
		return;
	if (source->fd >= 0)
		close(source->fd);
	free(source->path);
	free(source);
}

static void open_source(void *data)
{
	struct source *source = data;

	source->fd = disk_open_to_read(source->path);
	source->failure = source->fd < 0 ? errno : 0;
	source->size = source->fd < 0 ? -1 : lseek(source->fd, 0, SEEK_END);
}

static void read_piece(void *data)
{
	struct source *source = data;

	source->got = source->size < 0
			      ? disk_read_some(source->fd, source->piece, source->wanted)
			      : pread(source->fd, source->piece, source->wanted, source->at);
	source->failure = source->got < 0 ? errno : 0;
}

/* False with errno set. */
static bool run(const struct errand *errand, struct source *source)
{
	if (!source->given_up) {
		source->owners++;
		source->given_up = !errand_run(errand, source);
	}
	if (!source->given_up)
		source->owners--;
	errno = source->given_up ? ECANCELED : source->failure;
	return !errno;
}

static ssize_t stream_read(void *cookie, char *data, size_t size)
{
	static const struct errand reading = { read_piece, let_go };
	struct source *source = cookie;

	if (!source->given_up)
		source->wanted = MIN(size, sizeof source->piece);
	if (!run(&reading, source))
		return -1;
	memcpy(data, source->piece, source->got);
	source->at += source->got;
	return source->got;
}

static int stream_seek(void *cookie, off64_t *offset, int whence)
{
	struct source *source = cookie;

	if (source->size < 0 || source->given_up) {
		errno = ESPIPE;
		return -1;
	}
	*offset += whence == SEEK_END ? source->size : whence == SEEK_CUR ? source->at : 0;
	source->at = *offset;
	return 0;
}

static int stream_close(void *cookie)
{
	let_go(cookie);
	return 0;
}

FILE *disk_stream(const char *path, struct error *err)
{
	static const struct errand opening = { open_source, let_go };
	static const cookie_io_functions_t functions = { .read = stream_read,
							 .seek = stream_seek,
							 .close = stream_close };
	struct source *source = xcalloc(1, sizeof *source);

	source->owners = 1;
	source->fd = -1;
	source->path = surroundings_path(path);
	FILE *stream = run(&opening, source) ? fopencookie(source, "r", functions) : NULL;

	if (stream) {
		setvbuf(stream, source->stdio_buffer, _IOFBF, sizeof source->stdio_buffer);
		return stream;
	}
	error_set(err, ERR_FILE, _("Cannot read %s: %s"), path, strerror(errno));
	let_go(source);
	return NULL;
}
