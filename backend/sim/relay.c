/* The relay board's binary protocol. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "backend/sim/board.h"
#include "backend/sim/server.h"
#include "backend/util/text.h"

enum {
	HEADER = 7,
	LONGEST = 74, /* payload */
	IDLE_TIME = 15000,
	READ_OUTPUTS = 0x01,
	READ_INPUTS = 0x02,
	READ_CLOCK = 0x08,
};

/* One command and its reply. */
struct exchange {
	struct sim *sim;
	struct board *board;
	uint8_t header[HEADER];
	uint8_t in[LONGEST], out[LONGEST];
	int phase;
	size_t length; /* of the reply's payload */
	bool failed;
};

struct relay_command {
	uint8_t code;
	bool writes;
	size_t takes, gives; /* payload bytes */
	void (*run)(struct exchange *exchange);
};

static void put_mask(uint8_t *out, uint32_t mask)
{
	for (int i = 0; i < 4; i++)
		out[i] = mask >> 8 * i;
}

/* Copies a setting into the board's memory. */
static void store(struct exchange *exchange, uint8_t *to, const uint8_t *from, size_t length,
		  const char *name)
{
	if (sim_faulty(exchange->sim, "lying"))
		return;
	memcpy(to, from, length);
	sim_event(exchange->sim, "setting", "%s stored", name);
}

static void read_outputs(struct exchange *exchange)
{
	exchange->out[0] = exchange->board->output_count;
	put_mask(exchange->out + 1, exchange->board->outputs);
}

static void read_inputs(struct exchange *exchange)
{
	exchange->out[0] = exchange->board->input_count;
	put_mask(exchange->out + 1, exchange->board->inputs);
}

static void write_outputs(struct exchange *exchange)
{
	board_command(exchange->sim, board_u32(exchange->in + 1));
	read_outputs(exchange);
}

static void toggle_mask(struct exchange *exchange)
{
	board_command(exchange->sim, exchange->board->outputs ^ board_u32(exchange->in));
	put_mask(exchange->out, exchange->board->outputs);
}

static void switch_one(struct exchange *exchange)
{
	int channel = exchange->in[0] | exchange->in[1] << 8, code = exchange->header[0];
	uint32_t now = exchange->board->outputs;
	uint32_t bit = channel < exchange->board->output_count ? 1U << channel : 0;

	exchange->failed = !bit;
	board_command(exchange->sim, code == 0x25   ? now | bit
				     : code == 0x26 ? now & ~bit
						    : now ^ bit);
	read_outputs(exchange);
}

static void read_name(struct exchange *exchange)
{
	const uint8_t *in = exchange->in;

	memcpy(exchange->out, in, 2);
	memcpy(exchange->out + 2, exchange->board->names[in[1] & 1][in[0] % BOARD_CHANNELS],
	       BOARD_NAME);
}

static void write_name(struct exchange *exchange)
{
	struct board *board = exchange->board;
	const uint8_t *in = exchange->in;

	/* The firmware does not check the index, and writes over whatever follows the names. */
	if (in[0] >= BOARD_CHANNELS)
		store(exchange, board->network, in + 2, BOARD_NAME, "name over other settings");
	else
		store(exchange, board->names[in[1] & 1][in[0]], in + 2, BOARD_NAME, "name");
	memcpy(exchange->out, in, 2 + BOARD_NAME);
}

static void read_timers(struct exchange *exchange)
{
	struct board *board = exchange->board;
	int count = board->timers_valid ? board->timer_count : 0;

	if (exchange->phase == 0) {
		board->timer_cursor = 0;
		exchange->out[0] = count;
		exchange->failed = !board->timers_valid;
		exchange->length = 2;
	} else if (exchange->phase == 1) {
		exchange->length = BOARD_TIMER;
		exchange->failed = board->timer_cursor >= count;
		memset(exchange->out, 0x58, BOARD_TIMER);
		if (!exchange->failed)
			memcpy(exchange->out, board->timers[board->timer_cursor++], BOARD_TIMER);
	}
}

static void write_timers(struct exchange *exchange)
{
	struct board *board = exchange->board;
	int number = exchange->in[0] | exchange->in[1] << 8;

	if (sim_faulty(exchange->sim, "lying"))
		return;
	if (exchange->phase == 0) {
		board->timers_valid = false;
		if (number <= sim_number(exchange->sim, "timers"))
			board->timer_count = number;
		sim_event(exchange->sim, "timers", "timers invalidated");
	} else if (exchange->phase == 1) {
		if (number < board->timer_count)
			memcpy(board->timers[number], exchange->in + 2, BOARD_TIMER);
	} else {
		board->timers_valid = true;
		/* Each starts afresh, so none switches off what it had switched on. */
		board->timers_closed = 0;
		sim_event(exchange->sim, "timers", "timers stored: %d", board->timer_count);
	}
}

static void read_clock(struct exchange *exchange)
{
	bool plain = sim_is(exchange->sim, "clock", "7");
	time_t now = board_time(exchange->sim);
	struct tm at;

	gmtime_r(&now, &at);
	const uint8_t date[] = { plain ? at.tm_year % 100 : at.tm_year,
				 at.tm_mon + plain,
				 at.tm_mday,
				 at.tm_hour,
				 at.tm_min,
				 at.tm_sec,
				 at.tm_wday };

	exchange->length = 6 + plain;
	memcpy(exchange->out, date, exchange->length);
}

static void write_clock(struct exchange *exchange)
{
	uint8_t *date = exchange->in;

	if (sim_faulty(exchange->sim, "lying"))
		return;
	if (sim_is(exchange->sim, "clock", "7")) {
		date[0] += 100;
		date[1]--;
	}
	sim_mend(exchange->sim, "drift");
	exchange->board->clock_offset += board_date(date) - board_time(exchange->sim);
	sim_event(exchange->sim, "clock", "clock set");
}

/* Only the length of this reply is known. */
static void read_undocumented(struct exchange *exchange)
{
	for (size_t i = 0; i < exchange->length; i++)
		exchange->out[i] = i;
}

static void reboot(struct exchange *exchange)
{
	if (!sim_faulty(exchange->sim, "lying"))
		board_reboot(exchange->sim);
}

static void read_network(struct exchange *exchange)
{
	memcpy(exchange->out, exchange->board->network, BOARD_NETWORK);
}

static void write_network(struct exchange *exchange)
{
	store(exchange, exchange->board->network, exchange->in, BOARD_NETWORK, "network");
}

static void read_rule(struct exchange *exchange)
{
	exchange->failed = exchange->in[0] >= exchange->board->input_count;
	if (!exchange->failed)
		memcpy(exchange->out, exchange->board->rules[exchange->in[0]], BOARD_RULE);
}

static void write_rule(struct exchange *exchange)
{
	const uint8_t *in = exchange->in;

	exchange->failed = in[0] >= exchange->board->input_count;
	if (!exchange->failed)
		store(exchange, exchange->board->rules[in[0]], in, BOARD_RULE, "input rule");
	memcpy(exchange->out, in, BOARD_RULE);
}

static const struct relay_command commands[] = {
	{ 0x01, false, 0, 5, read_outputs },
	{ 0x02, false, 0, 5, read_inputs },
	{ 0x03, true, 5, 5, write_outputs },
	{ 0x04, false, 22, 22, read_name },
	{ 0x05, true, 22, 22, write_name },
	{ 0x06, false, 0, 0, read_timers },
	{ 0x07, true, 0, 0, write_timers },
	{ 0x08, false, 0, 6, read_clock },
	{ 0x09, true, 6, 0, write_clock },
	{ 0x10, true, 0, 0, reboot },
	{ 0x21, true, 20, 0, write_network },
	{ 0x22, false, 0, 20, read_network },
	{ 0x24, true, 4, 4, toggle_mask },
	{ 0x25, true, 2, 5, switch_one },
	{ 0x26, true, 2, 5, switch_one },
	{ 0x27, true, 2, 5, switch_one },
	{ 0x2A, true, 9, 9, write_rule },
	{ 0x2B, false, 2, 9, read_rule },
	{ 0x0F, false, 0, LONGEST, read_undocumented },
};

static const struct relay_command *find_command(const struct sim *sim, int code)
{
	const char *lacks = sim_text(sim, "lacks");
	char hex[4];

	snprintf(hex, sizeof hex, "%02X", code & 0xFF);
	for (size_t i = 0; i < COUNT(commands) && !(lacks && strcasestr(lacks, hex)); i++)
		if (commands[i].code == code)
			return &commands[i];
	return NULL;
}

static void send_reply(struct sim_peer *peer, const struct exchange *exchange)
{
	const struct sim *sim = peer->sim;
	uint8_t frame[HEADER + LONGEST] = { 0 }, code = exchange->header[0], sum = 0;
	bool old = sim_is(sim, "firmware", "old"), one = code >= 0x25 && code <= 0x27;
	size_t stated = old && one ? 2 : exchange->length;

	for (size_t i = 0; i < exchange->length; i++)
		sum += exchange->out[i];
	memcpy(frame, exchange->header, 3);
	frame[3] = exchange->phase << 4 | (old ? 0x0A : 0) | !exchange->failed;
	frame[sim_is(sim, "layout", "4") ? 4 : 5] = stated + 3 * sim_faulty(sim, "bad-length");
	if (sim_is(sim, "layout", "4") && !old)
		frame[6] = sum;
	if (sim_faulty(sim, "bad-checksum"))
		frame[6] = sum == 0x5A ? 0x5B : 0x5A;
	if (sim_is(sim, "layout", "document") && (one || code <= 0x03))
		memset(frame + 1, 0, 3);
	memcpy(frame + HEADER, exchange->out, exchange->length);
	sim_peer_send(peer, frame, HEADER + exchange->length);
}

static void send_unasked(struct sim_peer *peer, int code)
{
	const struct relay_command *command = find_command(peer->sim, code);
	struct exchange exchange = { .sim = peer->sim,
				     .board = peer->sim->state,
				     .header = { code } };

	if (!command)
		return;
	exchange.length = command->gives;
	command->run(&exchange);
	send_reply(peer, &exchange);
}

static void answer(struct sim_peer *peer, const struct relay_command *command,
		   struct exchange *exchange)
{
	struct sim *sim = peer->sim;
	bool refused = command->writes && sim_faulty(sim, "refusing");

	exchange->length = command->gives;
	exchange->failed = refused;
	if (!refused)
		command->run(exchange);
	else if (command->gives == 5)
		read_outputs(exchange);
	if (command->writes)
		sim_peer_obeyed(peer);
	if (sim_faulty(sim, "chatty")) {
		send_unasked(peer, READ_CLOCK);
		send_unasked(peer, READ_OUTPUTS);
	}
	if (command->run != reboot || !sim_is(sim, "firmware", "old"))
		send_reply(peer, exchange);
	if (command->run == reboot && !refused && !sim_faulty(sim, "lying"))
		sim_server_pause(sim, sim_ms(sim, "boot"));
}

static void trace(struct sim_peer *peer)
{
	struct buffer hex = { 0 };

	hex_format(&hex, peer->input.data, peer->input.length);
	sim_trace(peer->sim, NULL, hex.data, hex.length);
	buffer_free(&hex);
}

/* One read is one command: the rest is dropped, and what is missing is whatever memory held. */
static void received(struct sim_peer *peer)
{
	struct exchange exchange = { .sim = peer->sim, .board = peer->sim->state };
	size_t length = peer->input.length;

	trace(peer);
	if (length >= HEADER) {
		memcpy(exchange.header, peer->input.data, HEADER);
		memcpy(exchange.in, peer->input.data + HEADER, MIN(length - HEADER, LONGEST));
	}
	buffer_clear(&peer->input);
	if (length < HEADER)
		return;
	const struct relay_command *command = find_command(peer->sim, exchange.header[0]);

	exchange.phase = exchange.header[3] >> 4;
	if (command && length - HEADER < command->takes)
		sim_event(peer->sim, "short", "command %02X is cut short", command->code);
	if (command) {
		answer(peer, command, &exchange);
	} else if (sim_is(peer->sim, "unknown", "header")) {
		memset(exchange.header + 3, 0, HEADER - 3);
		sim_peer_send(peer, exchange.header, HEADER);
	}
}

static void opened(struct sim_peer *peer)
{
	if (sim_is(peer->sim, "firmware", "old"))
		return;
	send_unasked(peer, READ_INPUTS);
	send_unasked(peer, READ_OUTPUTS);
	send_unasked(peer, READ_CLOCK);
}

static void tick(struct sim *sim, double seconds)
{
	board_tick(sim, seconds);
	LIST_EACH (sim_peers(sim), struct sim_peer, peer) {
		if (loop_now(sim->loop) - peer->heard < IDLE_TIME)
			continue;
		peer->heard = loop_now(sim->loop);
		if (sim_is(sim, "idle", "report"))
			send_unasked(peer, READ_OUTPUTS);
		else if (sim_is(sim, "idle", "ok"))
			sim_peer_print(peer, "OK");
		else
			sim_peer_end(peer);
	}
}

static bool start(struct sim *sim, struct error *err)
{
	static const struct sim_service service = { "relay", 3, opened, received };

	board_start(sim);
	return board_search_open(sim, err) && sim_serve(sim, &service, err);
}

static const struct sim_option options[] = {
	{ "outputs", "1..32", "16", N_("Number of outputs") },
	{ "inputs", "0..32", "8", N_("Number of inputs") },
	{ "layout", "4|5|document", "4", N_("The header byte that holds the length") },
	{ "firmware", "new|old", "new", N_("The firmware's generation") },
	{ "clock", "6|7", "6", N_("Bytes in the clock's reply") },
	{ "lacks", "HEX,...", NULL, N_("Commands that it does not have") },
	{ "unknown", "header|silence", "header", N_("Its answer to a command that it lacks") },
	{ "idle", "report|ok|close", "report", N_("What it does after 15 s of silence") },
	{ "timers", "0..32", "32", N_("How many timers it can store") },
	{ "timer_unit", "ms|s", "ms", N_("The unit of a timer's on-time and period") },
	{ "furnished", "on|off", "off", N_("Start with names, timers and an input rule") },
	{ "plc", "on|off", "off", N_("Run the factory program, which copies inputs to outputs") },
	{ "discovery", "[ADDRESS:]PORT", "0", N_("Where it answers searches") },
	{ "boot", "SECONDS", "1", N_("How long a reboot takes") },
	{ 0 },
};

static const struct sim_fault faults[] = {
	{ .name = "bad-checksum", .help = N_("Sends wrong checksums") },
	{ .name = "bad-length", .help = N_("States wrong lengths") },
	{ .name = "chatty", .help = N_("Sends unasked frames before each reply") },
	{ .name = "refusing", .help = N_("Refuses every write") },
	{ .name = "crossed", .help = N_("The wires of inputs 3 and 4 are crossed") },
	{ .name = "drift", .help = N_("Its clock is 47 minutes fast") },
	{ 0 },
};

static const struct sim_kind relay_sim = {
	.name = "relay",
	.help = N_("A relay board, on its binary protocol"),
	.medium = &sim_server,
	.options = options,
	.faults = faults,
	.controls = board_controls,
	.state_size = sizeof(struct board),
	.start = start,
	.stop = board_search_close,
	.tick = tick,
};
REGISTER(sim_kinds, relay_sim);
