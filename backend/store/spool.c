#include "backend/store/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Small pieces come from a quiet site, where a power cut is the greater risk than a backlog. */
enum {
	SYNC_BELOW = 128 << 10
};

struct piece {
	struct piece *next;
	struct buffer bytes;
	bool rotate;
};

struct spool {
	char *path;
	int fd;
	pthread_t thread;
	pthread_mutex_t lock; /* guards the rest */
	pthread_cond_t changed;
	struct piece *first, *last;
	size_t backlog;
	int failure; /* an errno */
	bool closing;
};

static char *numbered(const char *path, int number)
{
	return number ? xformat("%s.%d", path, number) : xstrdup(path);
}

static int first_vacant(const char *path)
{
	for (int number = 1;; number++) {
		char *name = numbered(path, number);
		bool vacant = access(name, F_OK);

		free(name);
		if (vacant)
			return number;
	}
}

/* Returns an errno, as the next two do. */
static int rotate_away(const char *path)
{
	struct stat status;
	int failure = 0;

	if (stat(path, &status) || !S_ISREG(status.st_mode) || !status.st_size)
		return 0;
	for (int number = first_vacant(path); number > 0 && !failure; number--) {
		char *from = numbered(path, number - 1);
		char *to = numbered(path, number);

		failure = rename(from, to) ? errno : 0;
		free(from);
		free(to);
	}
	return failure;
}

/* A device or a pipe is written as it is. */
static int open_fresh(struct spool *spool)
{
	struct stat status;
	bool regular = stat(spool->path, &status) || S_ISREG(status.st_mode);

	if (spool->fd >= 0 && !regular)
		return 0;

	int failure = rotate_away(spool->path);

	if (failure)
		return failure;
	if (spool->fd >= 0)
		close(spool->fd);
	/* Opening a pipe that nobody reads must fail, not wait. */
	spool->fd = open(spool->path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY | O_NONBLOCK, 0600);
	if (spool->fd < 0 || fcntl(spool->fd, F_SETFL, O_APPEND) < 0)
		return errno;
	if (regular)
		fchmod(spool->fd, 0600);
	return 0;
}

static int write_piece(struct spool *spool, const struct piece *piece)
{
	for (size_t done = 0; done < piece->bytes.length;) {
		ssize_t count =
			write(spool->fd, piece->bytes.data + done, piece->bytes.length - done);

		if (count < 0 && errno != EINTR)
			return errno;
		done += (size_t)MAX(count, 0);
	}
	if (piece->bytes.length < SYNC_BELOW && fdatasync(spool->fd) && errno != EINVAL &&
	    errno != EROFS)
		return errno;
	return piece->rotate ? open_fresh(spool) : 0;
}

static struct piece *await_piece(struct spool *spool)
{
	pthread_mutex_lock(&spool->lock);
	while (!spool->first && !spool->closing)
		pthread_cond_wait(&spool->changed, &spool->lock);

	struct piece *piece = spool->first;

	if (piece)
		spool->first = piece->next;
	pthread_mutex_unlock(&spool->lock);
	return piece;
}

static void *run(void *context)
{
	struct spool *spool = context;
	int failure = 0;

	for (struct piece *piece; (piece = await_piece(spool));) {
		if (!failure)
			failure = write_piece(spool, piece);
		pthread_mutex_lock(&spool->lock);
		spool->backlog -= piece->bytes.length;
		if (failure)
			spool->failure = failure;
		pthread_mutex_unlock(&spool->lock);
		buffer_free(&piece->bytes);
		free(piece);
	}
	return NULL;
}

/* The thread takes no signal: they are the loop's, and SIGXFSZ must become an error. */
static int start_thread(struct spool *spool)
{
	sigset_t all;
	sigset_t before;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);

	int failure = pthread_create(&spool->thread, NULL, run, spool);

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return failure;
}

static bool report(const char *path, int failure, struct error *err)
{
	if (failure == ENOBUFS)
		return fail(err, ERR_FILE, _("%s: the disk is too slow for this traffic"), path);
	return !failure || fail(err, ERR_FILE, _("Cannot write %s: %s"), path, strerror(failure));
}

bool spool_make_room(const char *path, struct error *err)
{
	return report(path, rotate_away(path), err);
}

static void release(struct spool *spool)
{
	if (spool->fd >= 0)
		close(spool->fd);
	pthread_mutex_destroy(&spool->lock);
	pthread_cond_destroy(&spool->changed);
	free(spool->path);
	free(spool);
}

struct spool *spool_open(const char *path, struct error *err)
{
	struct spool *spool = xcalloc(1, sizeof *spool);

	spool->path = xstrdup(path);
	spool->fd = -1;
	pthread_mutex_init(&spool->lock, NULL);
	pthread_cond_init(&spool->changed, NULL);
	if (report(path, open_fresh(spool), err) && report(path, start_thread(spool), err))
		return spool;
	release(spool);
	return NULL;
}

void spool_write(struct spool *spool, struct buffer *bytes, bool rotate)
{
	pthread_mutex_lock(&spool->lock);
	if (!spool->failure && spool->backlog + bytes->length > SPOOL_BACKLOG)
		spool->failure = ENOBUFS;
	if (!spool->failure) {
		struct piece *piece = xcalloc(1, sizeof *piece);

		*piece = (struct piece){ .bytes = *bytes, .rotate = rotate };
		*bytes = (struct buffer){ 0 };
		*(spool->first ? &spool->last->next : &spool->first) = piece;
		spool->last = piece;
		spool->backlog += piece->bytes.length;
		pthread_cond_signal(&spool->changed);
	}
	pthread_mutex_unlock(&spool->lock);
	buffer_free(bytes);
}

bool spool_check(struct spool *spool, struct error *err)
{
	pthread_mutex_lock(&spool->lock);

	int failure = spool->failure;

	pthread_mutex_unlock(&spool->lock);
	return report(spool->path, failure, err);
}

bool spool_close(struct spool *spool, struct error *err)
{
	pthread_mutex_lock(&spool->lock);
	spool->closing = true;
	pthread_cond_signal(&spool->changed);
	pthread_mutex_unlock(&spool->lock);
	pthread_join(spool->thread, NULL);

	bool written = spool_check(spool, err);

	release(spool);
	return written;
}
