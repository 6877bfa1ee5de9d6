#include "backend/sim/server.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/sim/host.h"
#include "backend/util/address.h"
#include "backend/util/file.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

enum {
	RETRY = 200,
	SPLIT_BYTES = 3,
	SPLIT_GAP = 5,
	FLAP_LIFE = 300,
};

struct server {
	const struct sim_service *service;
	struct sim_terminal terminal; /* its path is NULL on TCP */
	struct sim_scratch scratch;
	struct sockaddr_in address;
	int fd;
	struct list peers;
	struct timer change;
	int64_t pause;
};

struct stamp sim_address_text(const struct sockaddr_in *address)
{
	char host[INET_ADDRSTRLEN];
	struct stamp stamp;

	inet_ntop(AF_INET, &address->sin_addr, host, sizeof host);
	snprintf(stamp.text, sizeof stamp.text, "%s:%d", host, ntohs(address->sin_port));
	return stamp;
}

static bool parse_address(const char *where, struct sockaddr_in *address)
{
	const char *colon = strrchr(where, ':');
	char host[64] = "127.0.0.1";
	long port;

	if (colon)
		snprintf(host, sizeof host, "%.*s", (int)(colon - where), where);
	if (!text_to_integer(colon ? colon + 1 : where, &port) || port < 0 || port > UINT16_MAX)
		return false;
	*address = (struct sockaddr_in){ .sin_family = AF_INET, .sin_port = htons(port) };
	return inet_pton(AF_INET, host, &address->sin_addr) == 1;
}

int sim_bind(const char *where, int type, struct sockaddr_in *address, struct error *err)
{
	socklen_t size = sizeof *address;
	int yes = 1;

	if (strchr(where, ':') && !address_check_url(where, err))
		return -1;
	if (!parse_address(where, address)) {
		error_set(err, ERR_USAGE, _("\"%s\" is not an address such as 127.0.0.1:2000"),
			  where);
		return -1;
	}
	int fd = socket(AF_INET, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd >= 0 && type == SOCK_STREAM)
		setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
	if (fd >= 0 && !bind(fd, (struct sockaddr *)address, size) &&
	    (type != SOCK_STREAM || !listen(fd, 16)) &&
	    !getsockname(fd, (struct sockaddr *)address, &size))
		return fd;
	error_set(err, ERR_LINK, _("Cannot listen on %s: %s. Port 0 takes any free one"), where,
		  strerror(errno));
	if (fd >= 0)
		close(fd);
	return -1;
}

static void free_peer(void *context)
{
	struct sim_peer *peer = context;
	struct server *server = peer->sim->io;

	sim_event(peer->sim, "disconnected", "client disconnected");
	list_remove(&server->peers, peer);
	timer_stop(&peer->flushing);
	loop_unwatch(peer->sim->loop, peer->fd);
	close(peer->fd);
	buffer_free(&peer->input);
	buffer_free(&peer->output);
	free(peer);
}

static void flush_peer(void *context)
{
	struct sim_peer *peer = context;
	size_t length = peer->output.length;

	if (sim_faulty(peer->sim, "split"))
		length = MIN(length, SPLIT_BYTES);
	ssize_t written = length ? write(peer->fd, peer->output.data, length) : 0;

	if (written < 0 && errno != EAGAIN)
		buffer_clear(&peer->output);
	if (written > 0)
		buffer_drop(&peer->output, written);
	if (peer->output.length)
		timer_start(&peer->flushing, peer->sim->loop, written > 0 ? SPLIT_GAP : RETRY,
			    flush_peer, peer);
	else if (peer->ending)
		free_peer(peer);
}

void sim_peer_send(struct sim_peer *peer, const void *data, size_t length)
{
	struct sim *sim = peer->sim;
	size_t start = peer->output.length;

	if (peer->ending || sim_faulty(sim, "silent") || sim_faulty(sim, "mute") ||
	    start > LIMIT_PAYLOAD)
		return;
	buffer_add(&peer->output, data, length);
	if (sim_faulty(sim, "garbage"))
		for (size_t i = start; i < peer->output.length; i++)
			peer->output.data[i] ^= (char)0xA5;
	if (!timer_running(&peer->flushing))
		timer_start(&peer->flushing, sim->loop, sim_delay(sim), flush_peer, peer);
}

void sim_peer_print(struct sim_peer *peer, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);
	va_end(args);
	sim_peer_send(peer, text, strlen(text));
	free(text);
}

void sim_peer_end(struct sim_peer *peer)
{
	peer->ending = true;
	loop_unwatch(peer->sim->loop, peer->fd);
	if (!timer_running(&peer->flushing))
		timer_start(&peer->flushing, peer->sim->loop, 0, flush_peer, peer);
}

void sim_peer_obeyed(struct sim_peer *peer)
{
	const struct server *server = peer->sim->io;

	if (sim_faulty(peer->sim, "hang-up") && !server->terminal.path)
		sim_peer_end(peer);
}

static void read_peer(void *context, UNUSED short revents)
{
	struct sim_peer *peer = context;
	const struct server *server = peer->sim->io;
	char data[4096];
	ssize_t length = read(peer->fd, data, sizeof data);

	if (length < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	if (length <= 0) {
		sim_peer_end(peer);
		return;
	}
	peer->heard = loop_now(peer->sim->loop);
	if (sim_faulty(peer->sim, "silent"))
		return;
	if (peer->input.length > LIMIT_PAYLOAD)
		buffer_clear(&peer->input);
	buffer_add(&peer->input, data, length);
	server->service->received(peer);
}

void sim_peer_add(struct sim *sim, int fd)
{
	struct server *server = sim->io;
	struct sim_peer *peer = xcalloc(1, sizeof *peer);

	*peer = (struct sim_peer){ .sim = sim, .fd = fd, .heard = loop_now(sim->loop) };
	list_add(&server->peers, peer);
	loop_watch(sim->loop, fd, POLLIN, read_peer, peer);
	if (!server->terminal.path)
		sim_event(sim, "connected", "client connected");
	if (server->service->opened)
		server->service->opened(peer);
}

static void drop_peers(void *context)
{
	struct server *server = ((struct sim *)context)->io;

	for (size_t left = server->peers.count; left > 0; left--)
		free_peer(server->peers.items[left - 1]);
}

static void accept_peer(void *context, UNUSED short revents)
{
	struct sim *sim = context;
	struct server *server = sim->io;
	int fd = accept4(server->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC), yes = 1;

	if (fd < 0)
		return;
	if (server->peers.count >= server->service->most_peers) {
		sim_event(sim, "refused", "client refused: too many connections");
		close(fd);
		return;
	}
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
	sim_peer_add(sim, fd);
	if (sim_faulty(sim, "flapping") && !timer_running(&server->change))
		timer_start(&server->change, sim->loop, FLAP_LIFE, drop_peers, sim);
}

static bool open_server(struct sim *sim, const char *where, struct error *err)
{
	struct server *server = sim->io;
	int fd = server->terminal.path ? sim_terminal_plug(&server->terminal, err)
				       : sim_bind(where, SOCK_STREAM, &server->address, err);

	if (fd < 0)
		return false;
	if (server->terminal.path) {
		sim_peer_add(sim, fd);
	} else {
		server->fd = fd;
		loop_watch(sim->loop, fd, POLLIN, accept_peer, sim);
	}
	sim->ready = true;
	return true;
}

static void shut(struct sim *sim)
{
	struct server *server = sim->io;

	timer_stop(&server->change);
	drop_peers(sim);
	sim_terminal_unplug(&server->terminal);
	loop_unwatch(sim->loop, server->fd);
	if (server->fd >= 0)
		close(server->fd);
	server->fd = -1;
}

static void reopen(void *context)
{
	struct sim *sim = context;
	struct server *server = sim->io;

	if (sim_faulty(sim, "offline"))
		return;
	if (open_server(sim, sim_address_text(&server->address).text, NULL))
		sim_event(sim, "online", "online");
	else
		timer_start(&server->change, sim->loop, RETRY, reopen, sim);
}

static void begin_pause(void *context)
{
	struct sim *sim = context;
	struct server *server = sim->io;

	shut(sim);
	timer_start(&server->change, sim->loop, server->pause, reopen, sim);
}

void sim_server_pause(struct sim *sim, int64_t ms)
{
	struct server *server = sim->io;

	server->pause = ms;
	timer_start(&server->change, sim->loop, 0, begin_pause, sim);
}

static struct server *new_server(struct sim *sim, const struct sim_service *service)
{
	struct server *server = xcalloc(1, sizeof *server);

	server->service = service;
	server->fd = -1;
	sim->io = server;
	return server;
}

bool sim_serve(struct sim *sim, const struct sim_service *service, struct error *err)
{
	const struct server *server = new_server(sim, service);
	const char *where = sim_text(sim, "listen");

	if (!open_server(sim, where ? where : "0", err))
		return false;
	json_printf(sim->address, "url", "%s://%s", service->scheme,
		    sim_address_text(&server->address).text);
	return true;
}

bool sim_serve_terminal(struct sim *sim, const struct sim_service *service, const char *scheme,
			struct error *err)
{
	struct server *server = new_server(sim, service);
	const char *path = sim_text(sim, "path");

	if (!path && !sim_scratch_open(&server->scratch, err))
		return false;
	server->terminal.path =
		path ? file_resolve(path, NULL) : xformat("%s/ttyRTU", server->scratch.path);
	json_printf(sim->address, "url", "%s://%s", scheme, server->terminal.path);
	return open_server(sim, "", err);
}

const struct list *sim_peers(const struct sim *sim)
{
	return &((const struct server *)sim->io)->peers;
}

static void close_server(struct sim *sim)
{
	struct server *server = sim->io;

	shut(sim);
	list_free(&server->peers, NULL);
	sim_scratch_close(&server->scratch);
	free(server->terminal.path);
	free(server);
}

static void switch_offline(struct sim *sim, bool on)
{
	shut(sim);
	if (!on)
		reopen(sim);
}

static void switch_flapping(struct sim *sim, bool on)
{
	if (on)
		sim_server_pause(sim, 0);
}

static const struct sim_option options[] = {
	{ "listen", "[ADDRESS:]PORT", NULL, N_("Where it listens; else a free port on loopback") },
	{ 0 },
};

static const struct sim_fault faults[] = {
	{ "offline", N_("Drops off the network"), switch_offline },
	{ "flapping", N_("Drops each connection soon after it opens"), switch_flapping },
	{ "hang-up", N_("Obeys a write, then drops the connection with no answer"), NULL },
	{ "split", N_("Sends three bytes at a time"), NULL },
	{ 0 },
};

const struct sim_medium sim_server = { options, faults, close_server };
