#include "backend/store/segment.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

#include "backend/loop/errand.h"
#include "backend/store/capture.h"

#define SUFFIX ".jsonl.zst"

enum {
	CHUNK = 128 << 10,
	LARGEST_WINDOW = 24, /* as a power of two */
};

static char *name_of(const struct segment *segment)
{
	if (segment->closed)
		return xformat("%010u-%" PRId64 "-%" PRId64 SUFFIX, segment->number, segment->start,
			       segment->end);
	return xformat("%010u-%" PRId64 SUFFIX, segment->number, segment->start);
}

char *segment_path(const char *folder, const struct segment *segment)
{
	char *name = name_of(segment);
	char *path = xformat("%s/%s", folder, name);

	free(name);
	return path;
}

char *segment_index_path(const char *folder, const struct segment *segment)
{
	return xformat("%s/%010u.index.zst", folder, segment->number);
}

/* Only a name that we would have given counts, since these files get deleted. */
static bool parse_name(const char *name, struct segment *segment)
{
	char *rest;

	segment->number = (unsigned)strtoul(name, &rest, 10);
	if (*rest != '-')
		return false;
	segment->start = segment->end = strtoll(rest + 1, &rest, 10);
	segment->closed = *rest == '-';
	if (segment->closed)
		segment->end = strtoll(rest + 1, &rest, 10);
	char *proper = name_of(segment);
	bool same = !strcmp(proper, name);

	free(proper);
	return same && segment->start >= 0 && segment->start <= segment->end &&
	       segment->end < 8000 * 365 * DAY;
}

static int by_number(const void *a, const void *b)
{
	unsigned first = (*(const struct segment *const *)a)->number;
	unsigned second = (*(const struct segment *const *)b)->number;

	return (first > second) - (first < second);
}

bool segments_list(const char *folder, struct list *segments, struct error *err)
{
	DIR *listing = opendir(folder);

	if (!listing)
		return errno == ENOENT ||
		       fail(err, ERR_FILE, _("Cannot read %s: %s"), folder, strerror(errno));
	for (const struct dirent *entry; (entry = readdir(listing));) {
		struct segment segment;
		struct stat status;

		if (!parse_name(entry->d_name, &segment) ||
		    fstatat(dirfd(listing), entry->d_name, &status, 0) || !S_ISREG(status.st_mode))
			continue;
		segment.bytes = status.st_size;
		list_add(segments, xmemdup(&segment, sizeof segment));
	}
	closedir(listing);
	list_sort(segments, by_number);
	return true;
}

/* Every line opens with its type and its time. */
static void keep_time(void *stamp, const char *line, size_t length)
{
	static const char key[] = "\"time\":\"";
	const char *time = memmem(line, MIN(length, 32), key, strlen(key));
	size_t size = strlen("2026-03-01T07:30:00.000Z");

	if (time && time + strlen(key) + size < line + length)
		memcpy(((struct stamp *)stamp)->text, time + strlen(key), size);
}

void segment_find_end(const char *folder, struct segment *segment)
{
	char *path = segment_path(folder, segment);
	struct stamp last = { "" };
	int64_t wall;

	segment_unpack(path, keep_time, &last);
	if (clock_parse(last.text, &wall))
		segment->end = MAX(wall, segment->start);
	free(path);
}

bool segment_close(const char *folder, struct segment *segment)
{
	char *before = segment_path(folder, segment);

	segment->closed = true;
	char *after = segment_path(folder, segment);

	segment->closed = !rename(before, after);
	free(before);
	free(after);
	return segment->closed;
}

static int open_lock(const char *folder, int flags)
{
	char *path = xformat("%s/lock", folder);
	int fd = open(path, flags | O_CLOEXEC | O_NONBLOCK, 0600);

	free(path);
	return fd;
}

int segments_lock(const char *folder)
{
	int fd = open_lock(folder, O_RDWR | O_CREAT);

	if (fd < 0 || !fcntl(fd, F_OFD_SETLK, &(struct flock){ .l_type = F_WRLCK }))
		return fd;
	int cause = errno == EACCES ? EAGAIN : errno;

	close(fd);
	errno = cause;
	return -1;
}

bool segments_locked(const char *folder)
{
	int fd = open_lock(folder, O_RDONLY);
	struct flock lock = { .l_type = F_WRLCK };
	bool locked = fd >= 0 && !fcntl(fd, F_OFD_GETLK, &lock) && lock.l_type != F_UNLCK;

	if (fd >= 0)
		close(fd);
	return locked;
}

struct unpacking {
	void (*take)(void *context, const char *line, size_t length);
	void *context;
	ZSTD_DCtx *stream;
	struct buffer begun; /* a line that is not whole yet */
	size_t total;
	bool ended;
	char in[CHUNK], out[CHUNK];
};

static void cut_lines(struct unpacking *unpacking, const char *text, size_t length)
{
	struct buffer *begun = &unpacking->begun;
	const char *stop = text + length;

	for (const char *end; (end = memchr(text, '\n', (size_t)(stop - text))); text = end + 1) {
		if (!begun->length) {
			unpacking->take(unpacking->context, text, (size_t)(end + 1 - text));
			continue;
		}
		buffer_add(begun, text, (size_t)(end + 1 - text));
		unpacking->take(unpacking->context, begun->data, begun->length);
		buffer_clear(begun);
	}
	buffer_add(begun, text, (size_t)(stop - text));
}

static bool unpack_chunk(struct unpacking *unpacking, size_t length)
{
	ZSTD_inBuffer in = { unpacking->in, length, 0 };
	ZSTD_outBuffer out;

	do {
		out = (ZSTD_outBuffer){ unpacking->out, CHUNK, 0 };
		size_t left = ZSTD_decompressStream(unpacking->stream, &out, &in);

		unpacking->total += out.pos;
		if (ZSTD_isError(left) || unpacking->total > SEGMENT_MOST ||
		    unpacking->begun.length > CAPTURE_LINE_LIMIT)
			return false;
		unpacking->ended = !left;
		cut_lines(unpacking, unpacking->out, out.pos);
	} while (in.pos < in.size || (out.pos == out.size && !unpacking->ended));
	return true;
}

enum unpacked segment_unpack(const char *path, void (*take)(void *, const char *, size_t),
			     void *context)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

	if (fd < 0)
		return errno == ENOENT ? UNPACKED_MISSING : UNPACKED_DAMAGED;
	struct unpacking *unpacking = xcalloc(1, sizeof *unpacking);
	ssize_t count;

	unpacking->take = take;
	unpacking->context = context;
	unpacking->stream = ZSTD_createDCtx();
	ZSTD_DCtx_setParameter(unpacking->stream, ZSTD_d_windowLogMax, LARGEST_WINDOW);
	do
		count = read(fd, unpacking->in, CHUNK);
	while (count > 0 && !errand_unwanted() && unpack_chunk(unpacking, (size_t)count));
	enum unpacked result = count		  ? UNPACKED_DAMAGED
			       : unpacking->ended ? UNPACKED_WHOLE
						  : UNPACKED_CUT;

	close(fd);
	ZSTD_freeDCtx(unpacking->stream);
	buffer_free(&unpacking->begun);
	free(unpacking);
	return result;
}
