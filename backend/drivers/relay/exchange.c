/* One question and its reply on the binary protocol. The board takes only one at a time. */
#include "backend/drivers/relay/board.h"

#define REPLY_WAIT (3 * SECOND / 2)
#define INDEX_GRACE (SECOND / 4)

enum {
	/* After this many replies without an index, a board is taken never to echo it. */
	UNINDEXED_PROOF = 2,
};

struct board *relay_board(const struct request *request)
{
	return request->device->state;
}

int64_t relay_wait(const struct request *request)
{
	return REPLY_WAIT + 3 * relay_board(request)->round_trip;
}

void relay_time_round_trip(struct request *request, int64_t began)
{
	relay_board(request)->round_trip = MIN(loop_now(request->site->loop) - began, REPLY_WAIT);
}

const void *relay_listen(struct request *request, int64_t ms)
{
	const void *message;

	do {
		int64_t slice = MIN(ms, relay_wait(request));

		message = request_receive(request, slice);
		ms -= slice;
	} while (!message && ms > 0 && request_alive(request) && !request_is_in_the_way(request));
	return message;
}

static bool send_frame(struct request *request, struct relay_frame *frame, bool write)
{
	struct board *board = relay_board(request);
	struct buffer bytes = { 0 };

	request_make_way(request);
	board->index = board->index % UINT16_MAX + 1;
	frame->index = board->index;
	relay_encode(&bytes, frame);
	bool sent = (write ? request_write : request_ask)(request, NULL, bytes.data, bytes.length);

	buffer_free(&bytes);
	return sent;
}

enum match {
	MATCH_NO,
	MATCH_PERHAPS,
	MATCH_YES
};

/*
 * A frame with index 0 is either sent unasked or the reply of a board that echoes no index. Taking
 * the first for the second would put two requests in flight, and the board would drop one.
 */
static enum match match_reply(struct board *board, const struct relay_frame *asked,
			      uint16_t first_index, const struct relay_frame *reply)
{
	const struct relay_command_def *def = relay_command(asked->command);

	if (reply->command != asked->command)
		return MATCH_NO;
	if (def && def->phased && reply->phase != asked->phase && !relay_is_bare(reply))
		return MATCH_NO;
	if (reply->index) {
		if ((uint16_t)(reply->index - first_index) > (uint16_t)(asked->index - first_index))
			return MATCH_NO;
		if (def)
			board->echoes[asked->command] = true;
		return MATCH_YES;
	}
	if (!def || !def->unasked || !asked->index || relay_is_bare(reply))
		return MATCH_YES;
	if (board->echoes[asked->command])
		return MATCH_NO;
	return board->unindexed[asked->command] >= UNINDEXED_PROOF ? MATCH_YES : MATCH_PERHAPS;
}

static enum answer await_reply(struct request *request, struct relay_frame *frame,
			       uint16_t first_index, int64_t wait)
{
	struct board *board = relay_board(request);
	const struct loop *loop = request->site->loop;
	const struct relay_frame asked = *frame;
	const struct relay_frame *reply;
	int64_t until = loop_now(loop) + wait;
	enum match best = MATCH_NO;

	while (best != MATCH_YES &&
	       (reply = relay_listen(request, MAX(until - loop_now(loop), 0)))) {
		enum match match = match_reply(board, &asked, first_index, reply);

		if (match == MATCH_NO)
			continue;
		*frame = *reply;
		best = match;
		until = MIN(until, loop_now(loop) + INDEX_GRACE);
	}
	if (best == MATCH_NO)
		return ANSWER_NONE;
	if (best == MATCH_PERHAPS)
		board->unindexed[asked.command]++;
	if (!relay_command(asked.command))
		return frame->success ? ANSWER_YES : ANSWER_NO;
	return relay_is_positive(frame) ? ANSWER_YES : ANSWER_NO;
}

enum answer relay_await(struct request *request, struct relay_frame *frame, int64_t wait)
{
	return await_reply(request, frame, frame->index, wait);
}

enum answer relay_ask(struct request *request, struct relay_frame *frame, enum patience patience)
{
	struct board *board = relay_board(request);
	int64_t began = loop_now(request->site->loop);
	uint16_t first_index = board->index % UINT16_MAX + 1;

	while (send_frame(request, frame, false)) {
		enum answer answer = await_reply(request, frame, first_index, relay_wait(request));

		if (answer != ANSWER_NONE && frame->command == RELAY_READ_OUTPUTS)
			relay_time_round_trip(request, began);
		if (answer != ANSWER_NONE || patience == ASK_ONCE)
			return answer;
	}
	return ANSWER_NONE;
}

enum answer relay_tell(struct request *request, struct relay_frame *frame, int64_t wait)
{
	return send_frame(request, frame, true) ? relay_await(request, frame, wait) : ANSWER_NONE;
}

void relay_refused(struct request *request, int command)
{
	request_end(
		request, OUTCOME_REFUSED,
		relay_board(request)->lacks[command]
			? _("the board turned down \"%s\" (command %02X); its firmware may lack it")
			: _("the board said no to \"%s\" (command %02X)"),
		_(relay_command(command)->label), command);
}

bool relay_need(struct request *request, struct relay_frame *frame)
{
	enum answer answer = relay_ask(request, frame, ASK_FIRMLY);

	if (answer == ANSWER_NO)
		relay_refused(request, frame->command);
	return answer == ANSWER_YES;
}

bool relay_need_channel(struct request *request, enum relay_side side, int number)
{
	const int *count = &relay_board(request)->counts[side];
	struct relay_frame inputs = { .command = RELAY_READ_INPUTS };

	if (!*count &&
	    !(side == RELAY_OUTPUT ? relay_need_outputs(request) : relay_need(request, &inputs)))
		return false;
	if (number <= *count)
		return true;
	if (!*count)
		request_end(request, OUTCOME_INVALID, _("the board has no channels of that kind"));
	else
		request_end(request, OUTCOME_INVALID,
			    side == RELAY_OUTPUT
				    ? _("the board has no output %d; its outputs are 1..%d")
				    : _("the board has no input %d; its inputs are 1..%d"),
			    number, *count);
	return false;
}

static enum answer read_outputs(struct request *request, enum patience patience)
{
	return relay_ask(request, &(struct relay_frame){ .command = RELAY_READ_OUTPUTS }, patience);
}

static struct relay_frame switching_frame(const struct switching *switching)
{
	struct relay_frame frame = { .command = switching->command };

	frame.length = relay_command(frame.command)->request[0];
	if (frame.command == RELAY_WRITE_OUTPUTS) {
		frame.payload[0] = RELAY_CHANNELS;
		relay_put(frame.payload + 1, 4, switching->wanted);
	} else if (frame.command == RELAY_TOGGLE_MASK) {
		relay_put(frame.payload, 4, switching->mask);
	} else {
		relay_put(frame.payload, 2, __builtin_ctz(switching->mask));
	}
	return frame;
}

static struct receipt write_outputs(struct request *request, const struct switching *switching,
				    int64_t wait)
{
	const struct board *board = relay_board(request);
	uint32_t before = board->outputs;
	struct relay_frame frame = switching_frame(switching);
	enum answer answer = relay_tell(request, &frame, wait);

	/* A reply whose payload comes late looks like a refusal, so the outputs decide. */
	if (answer == ANSWER_NO && read_outputs(request, ASK_FIRMLY) == ANSWER_YES &&
	    (board->outputs ^ before) & switching->mask)
		return (struct receipt){ .answer = ANSWER_YES, .has_state = true };
	return (struct receipt){
		.answer = answer,
		.has_state = answer == ANSWER_YES && relay_command(frame.command)->state,
		.doubtful = !frame.success && board->reports_success,
	};
}

const struct relay_wire relay_tcp_wire = { RELAY_CHANNELS, read_outputs, write_outputs };
