/* The relay board's web interface. */
#include <stdlib.h>
#include <string.h>

#include "backend/sim/board.h"
#include "backend/sim/server.h"
#include "backend/util/text.h"

enum {
	READABLE = 16,
};

/* Each receives the query after its prefix. False makes the status "failed!". */
struct query {
	const char *prefix;
	bool writes;
	bool (*run)(struct sim *sim, const char *rest, struct buffer *status);
};

static uint32_t with_output(uint32_t outputs, long index, bool on)
{
	uint32_t bit = index >= 0 && index < BOARD_CHANNELS ? 1U << index : 0;

	return on ? outputs | bit : outputs & ~bit;
}

static bool switch_output(struct sim *sim, const char *rest, struct buffer *status)
{
	const struct board *board = sim->state;
	char *command;
	long id = strtol(rest, &command, 10);
	bool on = !strcmp(command, "&Command=On");

	if (id < 1) {
		buffer_add_text(status, "ID parameter error!");
		return true;
	}
	if (!on && strcmp(command, "&Command=Off"))
		return false;
	board_command(sim, with_output(board->outputs, id - 1, on));
	buffer_printf(status, "request ok,set ID=%ld %s", id, on ? "On" : "Off");
	return true;
}

static bool set_outputs(struct sim *sim, const char *digits, struct buffer *status)
{
	uint32_t outputs = ((const struct board *)sim->state)->outputs;

	if (strspn(digits, "01") != READABLE)
		return false;
	for (int i = 0; i < READABLE; i++)
		outputs = with_output(outputs, i, digits[i] == '1');
	board_command(sim, outputs);
	buffer_add_text(status, "request ok");
	return true;
}

static bool read_outputs(struct sim *sim, UNUSED const char *rest, struct buffer *status)
{
	const struct board *board = sim->state;

	buffer_add_text(status, "request ok,io=");
	for (int i = 0; i < READABLE; i++)
		buffer_add_byte(status, board->outputs >> i & 1 ? '1' : '0');
	return true;
}

static bool count_outputs(struct sim *sim, UNUSED const char *rest, struct buffer *status)
{
	buffer_printf(status, "request ok,io=%d", ((const struct board *)sim->state)->output_count);
	return true;
}

static const struct query queries[] = {
	{ "ID=", true, switch_output },
	{ "setiovalue=", true, set_outputs },
	{ "queryallout=", false, read_outputs },
	{ "quary_infochout=", false, count_outputs },
};

static bool run_query(struct sim_peer *peer, const char *text, struct buffer *status)
{
	for (const struct query *query = queries; query < queries + COUNT(queries); query++) {
		if (!text_starts(text, query->prefix))
			continue;
		if (query->writes && sim_faulty(peer->sim, "refusing"))
			return false;
		if (query->writes)
			sim_peer_obeyed(peer);
		return query->run(peer->sim, text + strlen(query->prefix), status);
	}
	return false;
}

static void serve_page(struct sim_peer *peer, const char *query)
{
	static const char title[] = "\xBC\xCC\xB5\xE7\xC6\xF7"; /* "relay", in GB2312 */
	struct buffer status = { 0 };

	/* The document has this query, and the firmware lacks it. */
	bool lacking = text_starts(query, "setbitaddr=");

	if (!lacking && !run_query(peer, query, &status))
		buffer_add_text(&status, "failed!");
	sim_peer_print(peer,
		       "HTTP/1.0 200 OK\r\nContent-Type: text/html; charset=gb2312\r\n\r\n"
		       "<html><head><title>%s</title></head>\r\n<body>%s%s</body></html>\r\n",
		       title, lacking ? "" : "status=", buffer_text(&status));
	buffer_free(&status);
}

static void received(struct sim_peer *peer)
{
	static const char page[] = "GET /cgi-bin/io_request.cgi?";
	char *request = peer->input.data;

	if (!strstr(request, "\r\n\r\n"))
		return;
	sim_trace(peer->sim, NULL, request, strcspn(request, "\r"));
	if (text_starts(request, page)) {
		request += strlen(page);
		request[strcspn(request, " \r")] = '\0';
		serve_page(peer, request);
	} else {
		sim_peer_print(peer, "HTTP/1.0 404 Not Found\r\n\r\n");
	}
	sim_peer_end(peer);
}

static bool start(struct sim *sim, struct error *err)
{
	static const struct sim_service service = { "relay+http", 16, NULL, received };

	board_start(sim);
	return sim_serve(sim, &service, err);
}

static const struct sim_option options[] = {
	{ "outputs", "1..32", "16", N_("Number of outputs") },
	{ 0 },
};

static const struct sim_fault faults[] = {
	{ .name = "refusing", .help = N_("Refuses every write") },
	{ 0 },
};

static const struct sim_kind relay_http_sim = {
	.name = "relay-http",
	.help = N_("A relay board, on its web interface"),
	.medium = &sim_server,
	.options = options,
	.faults = faults,
	.controls = board_controls + 1, /* the web interface shows no inputs */
	.state_size = sizeof(struct board),
	.start = start,
};
REGISTER(sim_kinds, relay_http_sim);
