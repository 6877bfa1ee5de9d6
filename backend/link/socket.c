#include "backend/link/socket.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/loop/thread.h"

#define DELIVERY_TIME (10 * SECOND)
#define PARTING_TIME SECOND

static atomic_int partings;

static void set(int fd, int level, int name, int value)
{
	setsockopt(fd, level, name, &value, sizeof value);
}

static void discard_on_close(int fd, bool discard)
{
	struct linger linger = { .l_onoff = discard };

	setsockopt(fd, SOL_SOCKET, SO_LINGER, &linger, sizeof linger);
}

void socket_tune(int fd)
{
	discard_on_close(fd, true);
	set(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	/* Without this, a command written to a pulled cable arrives when the cable is back. */
	set(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, DELIVERY_TIME);
}

int socket_error(int fd)
{
	int error = 0;
	socklen_t size = sizeof error;

	return getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size) ? errno : error;
}

/* Reads and drops what has arrived. False once the peer has closed. */
static bool drain(int fd)
{
	char unread[16384];

	for (int round = 0; round < 256; round++) {
		ssize_t count = recv(fd, unread, sizeof unread, MSG_DONTWAIT);

		if (count <= 0)
			return count < 0 && errno == EAGAIN;
	}
	return true;
}

static void begin_orderly_close(int fd)
{
	discard_on_close(fd, false);
	set(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, 2 * PARTING_TIME);
	shutdown(fd, SHUT_WR);
}

void socket_close(int fd, bool orderly)
{
	if (orderly) {
		begin_orderly_close(fd);
		/* With unread input, close() would reset the connection. */
		drain(fd);
	}
	close(fd);
}

static void *part(void *argument)
{
	struct pollfd polled = { .fd = *(int *)argument, .events = POLLIN };
	int64_t end = clock_monotonic() + PARTING_TIME;

	free(argument);
	while (drain(polled.fd) && clock_monotonic() < end)
		poll(&polled, 1, 50);
	close(polled.fd);
	partings--;
	return NULL;
}

static void await_partings(void)
{
	int64_t end = clock_monotonic() + PARTING_TIME;

	while (partings > 0 && clock_monotonic() < end)
		poll(NULL, 0, 1);
}

void socket_part(int fd)
{
	static bool registered;
	int *argument = xmemdup(&fd, sizeof fd);

	if (!registered)
		registered = atexit(await_partings) == 0;
	begin_orderly_close(fd);
	partings++;
	if (thread_detach(part, argument))
		return;
	partings--;
	free(argument);
	socket_close(fd, true);
}

int64_t socket_connect_time(const struct lookup *lookup, size_t index)
{
	return index + 1 < lookup->count ? 3 * SECOND : 8 * SECOND;
}

int socket_telling_error(int earlier, int later)
{
	bool no_such_network =
		later == ENETUNREACH || later == EADDRNOTAVAIL || later == EAFNOSUPPORT;

	return earlier == ECONNREFUSED || (earlier && no_such_network) ? earlier : later;
}

static void fail_refused(struct link *link)
{
	struct buffer others = { 0 }, hint = { 0 };

	for (const struct scheme *each = link->driver ? link->driver->schemes : NULL;
	     each && each->name; each++)
		if (each != link->scheme && each->kind == link->scheme->kind && each->port)
			buffer_printf(&others,
				      strchr(link->host, ':') ? "%s%s://[%s]" : "%s%s://%s",
				      others.length ? ", " : "", each->name, link->host);
	if (others.length)
		buffer_printf(&hint, _("The device may offer only another interface: %s"),
			      others.data);
	char *cause =
		xformat(_("Connection refused: nothing listens on port %d of %s. Check the port, "
			  "and that the service is running."),
			link->port, link->host);

	link_failed(link, STEP_CONNECT, "%s %s", cause, buffer_text(&hint));
	free(cause);
	buffer_free(&others);
	buffer_free(&hint);
}

void socket_fail_connect(struct link *link, int error)
{
	const char *host = link->host;

	if (error == ECONNREFUSED)
		fail_refused(link);
	else if (error == ETIMEDOUT)
		link_failed(link, STEP_CONNECT,
			    _("Port %d of %s does not answer. Check the address, the power, the "
			      "cable and any firewall."),
			    link->port, host);
	else if (error == EHOSTUNREACH)
		link_failed(link, STEP_CONNECT,
			    _("No host answers at %s. Check the address, the power and the cable."),
			    host);
	else if (error == ENETUNREACH || error == EADDRNOTAVAIL || error == EAFNOSUPPORT)
		link_failed(link, STEP_CONNECT,
			    _("This machine has no route to %s. Check its own address, cable and "
			      "gateway."),
			    host);
	else
		link_failed(link, STEP_CONNECT, _("Cannot connect to port %d of %s: %s."),
			    link->port, host, strerror(error));
}

void socket_fail_lost(struct link *link, int error)
{
	enum link_step step = link->state == LINK_LOGIN ? STEP_LOGIN : STEP_CONNECT;

	if (error == 0 || error == ECONNRESET || error == EPIPE)
		link_failed(link, step,
			    _("%s closed the connection. It may have restarted, or another client "
			      "may have taken our place."),
			    link->host);
	else if (error == ETIMEDOUT || error == EHOSTUNREACH || error == ENETUNREACH)
		link_failed(link, step,
			    _("%s stopped answering. Check the cable, the power and the network."),
			    link->host);
	else
		link_failed(link, step, _("The connection to %s broke: %s."), link->host,
			    strerror(error));
}
