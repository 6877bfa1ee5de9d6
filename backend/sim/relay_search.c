/* The relay board's answer to a search, which differs between the two board types. */
#include <string.h>
#include <unistd.h>

#include "backend/sim/board.h"
#include "backend/sim/server.h"

enum {
	TELEGRAM = 36,
	ANSWER_PORT = 9806,
};

static void answer_search(void *context, UNUSED short revents)
{
	static const char announcement[] = "RELAYBOARD     \r\n02-00-00-00-00-07\r\n";
	const struct sim *sim = context;
	const struct board *board = sim->state;
	uint8_t data[64], reply[TELEGRAM] = { [4] = 1, 0x10, 2, 0, 0, 0, 0, 6 };
	struct sockaddr_in from;
	socklen_t size = sizeof from;
	ssize_t length =
		recvfrom(board->search_fd, data, sizeof data, 0, (struct sockaddr *)&from, &size);

	if (length < 1 || sim_faulty(sim, "offline") || sim_faulty(sim, "silent"))
		return;
	if (sim_is(sim, "clock", "7")) {
		if (data[0] == 'D')
			sendto(board->search_fd, announcement, strlen(announcement), 0,
			       (struct sockaddr *)&from, size);
	} else if (length == TELEGRAM && !data[4]) {
		memcpy(reply + 12, board->network, 12);
		memcpy(reply + 24, board->network, 4);
		if (board->search_address)
			memcpy(reply + 12, &board->search_address, 4);
		memcpy(reply + 28, (char[8]){ 'E', 't', 'h', 'R', 'e', 'l', 'a', 'y' }, 8);
		from.sin_port = htons(ANSWER_PORT);
		sendto(board->search_fd, reply, sizeof reply, 0, (struct sockaddr *)&from, size);
	}
}

bool board_search_open(struct sim *sim, struct error *err)
{
	struct board *board = sim->state;
	struct sockaddr_in address;

	board->search_fd = sim_bind(sim_text(sim, "discovery"), SOCK_DGRAM, &address, err);
	if (board->search_fd < 0)
		return false;
	board->search_address = address.sin_addr.s_addr;
	loop_watch(sim->loop, board->search_fd, POLLIN, answer_search, sim);
	cJSON_AddStringToObject(sim->address, "discovery", sim_address_text(&address).text);
	return true;
}

void board_search_close(struct sim *sim)
{
	const struct board *board = sim->state;

	if (board->search_fd < 0)
		return;
	loop_unwatch(sim->loop, board->search_fd);
	close(board->search_fd);
}
