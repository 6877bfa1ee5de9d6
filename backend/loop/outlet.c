#include "backend/loop/outlet.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "backend/loop/thread.h"
#include "backend/util/buffer.h"

/* A write returns only when all of it is taken, and the backlog should show slow progress too. */
enum {
	MOST_AT_ONCE = 16 << 10
};

/* Once the thread has started, it is the one that frees this. */
struct outlet {
	struct loop *loop;
	struct timer kick;
	void (*settled)(void *context);
	void *context;
	int fd, bell; /* the thread has a copy of the descriptor, since it may outlive the caller's
		       */
	bool started;
	atomic_size_t backlog;
	atomic_int failure;
	atomic_bool closed, held;
	pthread_mutex_t lock; /* guards the queue */
	pthread_cond_t changed;
	struct buffer queue;
};

struct outlet *outlet_new(struct loop *loop, int fd)
{
	struct outlet *outlet = xcalloc(1, sizeof *outlet);

	outlet->loop = loop;
	outlet->fd = fd;
	outlet->failure = fcntl(fd, F_GETFD) < 0 ? errno : 0;
	pthread_mutex_init(&outlet->lock, NULL);
	pthread_cond_init(&outlet->changed, NULL);
	return outlet;
}

static void release(struct outlet *outlet)
{
	pthread_mutex_destroy(&outlet->lock);
	pthread_cond_destroy(&outlet->changed);
	buffer_free(&outlet->queue);
	free(outlet);
}

static void write_all(struct outlet *outlet, const struct buffer *bytes)
{
	for (size_t done = 0; done < bytes->length && !outlet->failure && !outlet->closed;) {
		ssize_t count = write(outlet->fd, bytes->data + done,
				      MIN(bytes->length - done, MOST_AT_ONCE));

		if (count >= 0) {
			done += count;
			outlet->backlog -= count;
		} else if (errno == EAGAIN) {
			poll(&(struct pollfd){ .fd = outlet->fd, .events = POLLOUT }, 1, -1);
		} else if (errno != EINTR) {
			outlet->failure = errno;
		}
	}
}

/* False once the outlet is closed. */
static bool await_bytes(struct outlet *outlet, struct buffer *bytes)
{
	pthread_mutex_lock(&outlet->lock);
	while ((!outlet->queue.length || outlet->held) && !outlet->closed)
		pthread_cond_wait(&outlet->changed, &outlet->lock);
	bool open = !outlet->closed;

	if (open) {
		*bytes = outlet->queue;
		outlet->queue = (struct buffer){ 0 };
	}
	pthread_mutex_unlock(&outlet->lock);
	return open;
}

static void *run(void *context)
{
	struct outlet *outlet = context;

	for (struct buffer bytes; await_bytes(outlet, &bytes); buffer_free(&bytes)) {
		write_all(outlet, &bytes);
		if (!outlet_backlog(outlet))
			eventfd_write(outlet->bell, 1);
	}
	close(outlet->fd);
	close(outlet->bell);
	release(outlet);
	return NULL;
}

static void rung(void *context, short revents UNUSED)
{
	struct outlet *outlet = context;
	eventfd_t count;

	if (outlet->started)
		eventfd_read(outlet->bell, &count);
	if (outlet->settled)
		outlet->settled(outlet->context);
}

static bool start(struct outlet *outlet)
{
	outlet->fd = fcntl(outlet->fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	outlet->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (outlet->fd >= 0 && outlet->bell >= 0 && thread_detach(run, outlet)) {
		loop_watch(outlet->loop, outlet->bell, POLLIN, rung, outlet);
		return true;
	}
	outlet->failure = outlet->fd < 0 || outlet->bell < 0 ? EMFILE : EAGAIN;
	if (outlet->fd >= 0)
		close(outlet->fd);
	if (outlet->bell >= 0)
		close(outlet->bell);
	return false;
}

/* Once in a turn of the loop, so that a flood of lines makes few writes. */
static void kick(void *context)
{
	struct outlet *outlet = context;

	if (!outlet->started && !outlet->failure)
		outlet->started = start(outlet);
	if (outlet->failure)
		rung(outlet, 0);
	else
		pthread_cond_signal(&outlet->changed);
}

void outlet_write(struct outlet *outlet, const char *text)
{
	if (!timer_running(&outlet->kick))
		timer_start(&outlet->kick, outlet->loop, 0, kick, outlet);
	if (outlet->failure)
		return;
	pthread_mutex_lock(&outlet->lock);
	buffer_add_text(&outlet->queue, text);
	outlet->backlog += strlen(text);
	pthread_mutex_unlock(&outlet->lock);
}

void outlet_hold(struct outlet *outlet, bool held)
{
	pthread_mutex_lock(&outlet->lock);
	outlet->held = held;
	pthread_cond_signal(&outlet->changed);
	pthread_mutex_unlock(&outlet->lock);
}

void outlet_listen(struct outlet *outlet, void (*settled)(void *), void *context)
{
	outlet->settled = settled;
	outlet->context = context;
}

size_t outlet_backlog(struct outlet *outlet)
{
	return outlet->failure ? 0 : outlet->backlog;
}

int outlet_failure(struct outlet *outlet)
{
	return outlet->failure;
}

void outlet_free(struct outlet *outlet)
{
	timer_stop(&outlet->kick);
	if (!outlet->started) {
		release(outlet);
		return;
	}
	loop_unwatch(outlet->loop, outlet->bell);
	pthread_mutex_lock(&outlet->lock);
	outlet->closed = true;
	pthread_cond_signal(&outlet->changed);
	pthread_mutex_unlock(&outlet->lock);
}
