#include "backend/link/dial.h"

#include <errno.h>
#include <unistd.h>

#include "backend/core/site.h"

static void try_addresses(struct dial *dial);

static void stop_waiting(struct dial *dial)
{
	loop_unwatch(dial->link->site->loop, dial->fd);
	timer_stop(&dial->timer);
	dial->connecting = false;
}

static void give_up_address(struct dial *dial, int error)
{
	stop_waiting(dial);
	close(dial->fd);
	dial->error = socket_telling_error(dial->error, error);
	dial->index++;
	try_addresses(dial);
}

static void timed_out(void *context)
{
	give_up_address(context, ETIMEDOUT);
}

static void ready(void *context, short revents UNUSED)
{
	struct dial *dial = context;
	int error = socket_error(dial->fd);

	/* A reset means that it did connect, and whatever the peer said first can still be read. */
	if (error && error != ECONNRESET && error != EPIPE) {
		give_up_address(dial, error);
		return;
	}
	stop_waiting(dial);
	dial->connected(dial->link, dial->fd);
}

/* Returns 0 once the attempt is under way, else an errno. */
static int begin(struct dial *dial, const struct address *address)
{
	struct loop *loop = dial->link->site->loop;
	int fd = socket(address->socket.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return errno;
	socket_tune(fd);
	if (connect(fd, (const struct sockaddr *)&address->socket, address->length) &&
	    errno != EINPROGRESS) {
		int error = errno;

		close(fd);
		return error;
	}
	dial->fd = fd;
	dial->connecting = true;
	loop_watch(loop, fd, POLLOUT, ready, dial);
	timer_start(&dial->timer, loop, socket_connect_time(&dial->lookup, dial->index), timed_out,
		    dial);
	return 0;
}

static void try_addresses(struct dial *dial)
{
	for (; dial->index < dial->lookup.count; dial->index++) {
		int error = begin(dial, &dial->lookup.addresses[dial->index]);

		if (!error)
			return;
		dial->error = socket_telling_error(dial->error, error);
	}
	socket_fail_connect(dial->link, dial->error);
}

static void looked_up(void *context)
{
	struct dial *dial = context;

	if (!dial->lookup.count) {
		link_failed(dial->link, STEP_LOOKUP, "%s", dial->lookup.problem);
		return;
	}
	dial->link->step = STEP_CONNECT;
	try_addresses(dial);
}

void dial_start(struct dial *dial, struct link *link, void (*connected)(struct link *, int))
{
	*dial = (struct dial){ .link = link, .connected = connected };
	link->step = STEP_LOOKUP;
	lookup_start(&dial->lookup, link->site->loop, link->host, link->port, looked_up, dial);
}

void dial_again(struct dial *dial, void (*connected)(struct link *, int))
{
	dial_cancel(dial);
	dial->connected = connected;
	dial->error = 0;
	try_addresses(dial);
}

void dial_cancel(struct dial *dial)
{
	lookup_cancel(&dial->lookup);
	if (!dial->connecting)
		return;
	stop_waiting(dial);
	close(dial->fd);
}
