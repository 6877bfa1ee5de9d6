#include "backend/store/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "backend/loop/disk.h"
#include "backend/loop/errand.h"
#include "backend/util/clock.h"

/* Small pieces come from a quiet site, where a power cut is the greater risk than a backlog. */
enum {
	SYNC_BELOW = 128 << 10,
	STALLED_AFTER = 10 /* seconds without a piece written, at the end */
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
	bool closing, started, ended;
};

/* A device or a pipe is written as it is. Returns an errno, as the next does. */
static int open_fresh(struct spool *spool)
{
	struct stat status;
	bool regular = stat(spool->path, &status) || S_ISREG(status.st_mode);

	if (spool->fd >= 0 && !regular)
		return 0;
	if (!disk_rotate(spool->path, NULL))
		return errno ? errno : EIO;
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

static void release(struct spool *spool)
{
	if (spool->fd >= 0)
		close(spool->fd);
	pthread_mutex_destroy(&spool->lock);
	pthread_cond_destroy(&spool->changed);
	free(spool->path);
	free(spool);
}

static void open_and_start(void *context)
{
	struct spool *spool = context;
	int failure = open_fresh(spool);

	failure = failure ? failure : start_thread(spool);
	spool->started = !failure;
	if (failure)
		spool->failure = failure;
}

static size_t backlog_of(struct spool *spool)
{
	pthread_mutex_lock(&spool->lock);
	size_t backlog = spool->backlog;

	pthread_mutex_unlock(&spool->lock);
	return backlog;
}

static void finish(void *context)
{
	struct spool *spool = context;
	size_t before;

	pthread_mutex_lock(&spool->lock);
	spool->closing = true;
	pthread_cond_signal(&spool->changed);
	pthread_mutex_unlock(&spool->lock);
	do {
		struct timespec until = { .tv_sec = time(NULL) + STALLED_AFTER };

		before = backlog_of(spool);
		spool->ended =
			!spool->started || !pthread_timedjoin_np(spool->thread, NULL, &until);
	} while (!spool->ended && backlog_of(spool) < before);
}

/* A thread that is stuck in a write keeps its spool. */
static void discard(void *context)
{
	struct spool *spool = context;

	if (!spool->closing)
		finish(spool);
	if (spool->ended)
		release(spool);
	else
		pthread_detach(spool->thread);
}

struct spool *spool_open(const char *path, struct error *err)
{
	static const struct errand opening = { open_and_start, discard, SECOND };
	struct spool *spool = xcalloc(1, sizeof *spool);

	spool->path = xstrdup(path);
	spool->fd = -1;
	pthread_mutex_init(&spool->lock, NULL);
	pthread_cond_init(&spool->changed, NULL);
	if (!errand_run(&opening, spool)) {
		report(path, ECANCELED, err);
		return NULL;
	}
	if (spool_check(spool, err))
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
	/* It bounds its own wait, and the end of a recording is worth that wait. */
	static const struct errand closing = { finish, discard, FOREVER };

	if (!errand_run(&closing, spool))
		return fail(err, ERR_FILE, "%s", strerror(ECANCELED));
	bool written = spool->ended ? spool_check(spool, err) : report(spool->path, ENOBUFS, err);

	discard(spool);
	return written;
}
