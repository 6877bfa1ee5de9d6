/* The "tcp" transport: one connection that carries a byte stream. */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>

#include "backend/link/dial.h"
#include "backend/link/stream.h"

struct tcp {
	struct dial dial;
	struct stream stream;
};

/* So that a pulled cable is noticed on a link that is polled rarely or never. */
static void probe_when_idle(int fd)
{
	const int on = 1, idle_seconds = 30, interval_seconds = 5;

	setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &idle_seconds, sizeof idle_seconds);
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &interval_seconds, sizeof interval_seconds);
}

static void connected(struct link *link, int fd)
{
	struct tcp *tcp = link->io;

	probe_when_idle(fd);
	stream_open(&tcp->stream, fd);
	link_opened(link);
}

static void tcp_open(struct link *link)
{
	struct tcp *tcp = xcalloc(1, sizeof *tcp);

	link->io = tcp;
	tcp->stream = (struct stream){
		.link = link, .is_socket = true, .received = link_bytes, .ended = socket_fail_lost
	};
	dial_start(&tcp->dial, link, connected);
}

static void tcp_close(struct link *link, bool orderly)
{
	struct tcp *tcp = link->io;

	if (!tcp)
		return;
	dial_cancel(&tcp->dial);
	stream_close(&tcp->stream, orderly);
	free(tcp);
	link->io = NULL;
}

static bool tcp_send(struct link *link, const char *topic UNUSED, const void *data, size_t length)
{
	struct tcp *tcp = link->io;

	return tcp && stream_write(&tcp->stream, data, length);
}

static const struct transport tcp_transport = {
	.name = "tcp",
	.open = tcp_open,
	.close = tcp_close,
	.send = tcp_send,
};
REGISTER(transports, tcp_transport);
