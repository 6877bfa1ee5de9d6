/* Gives a simulator one request, and the same bytes as a control line. Two bytes pick the target.
 */
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "backend/sim/client.h"
#include "backend/sim/server.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void feed_client(struct sim *sim, uint8_t route, const uint8_t *data, size_t size)
{
	const struct list *filters = sim_filters(sim);

	sim_receive(sim, filters->items[route % filters->count], data, size);
	loop_once(sim->loop, 0);
}

static void feed_server(struct sim *sim, const uint8_t *data, size_t size)
{
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends))
		abort();
	sim_peer_add(sim, ends[0]);
	if (write(ends[1], data, size) > 0)
		loop_once(sim->loop, 0);
	close(ends[1]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	if (size < 2)
		return 0;
	const struct sim_kind *kind =
		__start_sim_kinds[data[0] % (__stop_sim_kinds - __start_sim_kinds)];
	bool client = kind->medium == &sim_client;
	struct loop *loop = loop_new();
	struct sim *sim = sim_new(kind, loop, NULL, NULL);
	char *line = xmemdup(data + 2, size - 2);

	signal(SIGPIPE, SIG_IGN);
	/* Offline, so that it never dials the broker and keeps no port open. */
	if (!sim_set(sim, client ? "broker=mqtt://127.0.0.1:1" : "listen=0", NULL) ||
	    !sim_set(sim, "fault=offline", NULL) || !sim_start(sim, NULL))
		abort();
	if (client)
		feed_client(sim, data[1], data + 2, size - 2);
	else
		feed_server(sim, data + 2, size - 2);
	sim_control(sim, line, NULL);
	sim_free(sim);
	loop_free(loop);
	free(line);
	return 0;
}
