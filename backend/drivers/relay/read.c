/* Reading a board: for `get`, and in the background. */
#include "backend/drivers/relay/board.h"

/* A poll holds the board's turn, so it reads settings only for this long at a time. */
#define CHORE_TIME (SECOND / 3)

enum {
	SILENCES_TO_GIVE_UP = 2
};

static const struct part {
	enum relay_command command;
	bool per_channel;
	enum relay_side side;
	bool on_screen_only; /* not worth the traffic while nobody looks */
	int64_t period;	     /* between background readings */
} parts[PARTS] = {
	[PART_OUTPUTS] = { RELAY_READ_OUTPUTS },
	[PART_INPUTS] = { RELAY_READ_INPUTS },
	[PART_OUTPUT_NAME] = { RELAY_READ_NAME, true, RELAY_OUTPUT, .period = 5 * MINUTE },
	[PART_INPUT_NAME] = { RELAY_READ_NAME, true, RELAY_INPUT, .period = 5 * MINUTE },
	[PART_CLOCK] = { RELAY_READ_CLOCK, .period = 10 * SECOND },
	[PART_NET] = { RELAY_READ_NET, .on_screen_only = true, .period = MINUTE },
	[PART_RULE] = { RELAY_READ_RULE, true, RELAY_INPUT, true, MINUTE },
	[PART_TIMERS] = { RELAY_READ_TIMERS, .on_screen_only = true, .period = MINUTE },
};

struct relay_frame relay_question(enum relay_part part, int channel)
{
	struct relay_frame frame = { .command = parts[part].command };

	frame.length = relay_command(frame.command)->request[0];
	frame.payload[0] = (uint8_t)channel;
	frame.payload[1] = part == PART_INPUT_NAME ? RELAY_INPUT : RELAY_OUTPUT;
	return frame;
}

static enum answer read_part(struct request *request, enum relay_part part, int channel,
			     enum patience patience)
{
	struct board *board = relay_board(request);
	struct relay_frame frame = relay_question(part, channel);
	uint8_t *silences = &board->silences[frame.command];
	struct relay_schedule schedule;
	enum answer answer = part == PART_TIMERS ? relay_read_timers(request, &schedule, patience)
						 : relay_ask(request, &frame, patience);

	if (answer != ANSWER_NONE)
		*silences = 0;
	else if (part != PART_OUTPUTS && request_alive(request) &&
		 ++*silences >= SILENCES_TO_GIVE_UP)
		board->lacks[frame.command] = true;
	return answer;
}

static int channels_of(const struct board *board, enum relay_part part)
{
	return parts[part].per_channel ? board->counts[parts[part].side] : 1;
}

/* A board may lack any part but its outputs, so one that gives no answer is passed over. */
static void get_whole_part(struct request *request, enum relay_part part)
{
	for (int channel = 0; channel < channels_of(relay_board(request), part); channel++) {
		enum answer answer =
			read_part(request, part, channel, channel ? ASK_FIRMLY : ASK_ONCE);

		if (answer != ANSWER_YES && !channel)
			return;
	}
}

static void get_scope(struct request *request)
{
	if (!relay_need_outputs(request))
		return;
	for (int part = PART_INPUTS; part < PARTS; part++)
		if (part == PART_INPUTS || request->scope == SCOPE_ALL ||
		    (request->scope == SCOPE_SETTINGS && part != PART_CLOCK))
			get_whole_part(request, part);
	if (request_alive(request))
		request_answered(request);
}

static bool get_named(struct request *request, const struct argument *point, uint32_t *done)
{
	enum relay_part part = RELAY_PART(point->def->code);
	enum relay_side side = part == PART_INPUTS ? RELAY_INPUT : parts[part].side;
	int channel = parts[part].per_channel ? point->number - 1 : 0;

	/* A channel beyond the board's would make it read or write outside its table. */
	if (parts[part].per_channel && !relay_need_channel(request, side, point->number))
		return false;
	if (!(done[part] >> channel & 1)) {
		enum answer answer = read_part(request, part, channel, ASK_FIRMLY);

		if (answer == ANSWER_NO)
			relay_refused(request, parts[part].command);
		if (answer != ANSWER_YES)
			return false;
		done[part] |= UINT32_C(1) << channel;
	}
	return part > PART_INPUTS || relay_need_channel(request, side, point->number);
}

void relay_get_points(struct request *request)
{
	uint32_t done[PARTS] = { 0 };

	if (!request->args.count) {
		get_scope(request);
		return;
	}
	LIST_EACH (&request->args, struct argument, point)
		if (!get_named(request, point, done))
			return;
	request_answered(request);
}

static bool chore_is_due(const struct device *device, enum relay_part part, int64_t now)
{
	const struct board *board = device->state;

	return now >= board->part_due[part] && !board->lacks[parts[part].command] &&
	       channels_of(board, part) &&
	       (!parts[part].on_screen_only || device->wanted_until > now);
}

/* Reads the next channel of a part. After a failure the whole part waits for its next round. */
static void do_chore(struct request *request, enum relay_part part)
{
	struct board *board = relay_board(request);
	int *channel = &board->part_channel[part];
	enum answer answer = ANSWER_NO;

	if (*channel < channels_of(board, part))
		answer = read_part(request, part, *channel, ASK_ONCE);
	if (answer == ANSWER_YES && ++*channel < channels_of(board, part))
		return;
	*channel = 0;
	board->part_due[part] = loop_now(request->site->loop) +
				(answer == ANSWER_NONE ? 10 * SECOND : parts[part].period);
}

static bool may_linger(const struct request *request, int64_t until)
{
	return request_alive(request) && loop_now(request->site->loop) < until &&
	       !device_writing(request->device, NULL);
}

void relay_poll(struct request *request)
{
	const struct loop *loop = request->site->loop;
	/* Waiting long finds out how slow a board is, but would hold up the end of a pulse. */
	enum patience patience = device_writing(request->device, NULL) ? ASK_ONCE : ASK_FIRMLY;

	if (read_part(request, PART_OUTPUTS, 0, patience) == ANSWER_NONE)
		return;
	if (!relay_board(request)->lacks[RELAY_READ_INPUTS])
		read_part(request, PART_INPUTS, 0, ASK_ONCE);
	int64_t until = loop_now(loop) + CHORE_TIME;

	for (int part = PART_OUTPUT_NAME; part < PARTS && request->site->monitoring; part++)
		while (may_linger(request, until) &&
		       chore_is_due(request->device, part, loop_now(loop)))
			do_chore(request, part);
	request_answered(request);
}
